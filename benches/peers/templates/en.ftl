customers = Customers
edit = Edit
orders = { $count ->
    [one] One order
   *[other] { $count } orders
}
