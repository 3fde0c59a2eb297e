//! A form read into a struct, a cookie, and the same data as JSON: `cargo run --example forms [ADDRESS]`.

use serde::{Deserialize, Serialize};
use sitelet::{Context, Error, Json, Redirect, Result, Site, StartError, StatusCode, Vars, json};
use tokio::sync::Mutex;

const KEPT: usize = 20;

const PAGE: &str = r#"<!doctype html><title>Pizza</title><h1>Order a pizza</h1>
<form method="post">
  <p><label>Name <input name="customer[name]" value="{{ name }}" required></label>
  <p><label><input type="checkbox" name="toppings[]" value="olives"> Olives</label>
     <label><input type="checkbox" name="toppings[]" value="basil"> Basil</label>
  <p><label>Slices <input name="slices" placeholder="8"></label>
  <p><label><input type="checkbox" name="delivery"> Deliver it</label>
  <p><button>Order</button>
</form>
<h2>Latest orders</h2>
<ul>
  {% for order in orders %}
  <li>{{ order.customer.name }}: {{ 8 if order.slices is none else order.slices }} slices,
    {{ "delivered" if order.delivery else "collected" }}, with [{{ order.toppings | join(", ") }}]
  {% endfor %}
</ul>"#;

#[derive(Clone, Serialize, Deserialize)]
struct Order {
    customer: Customer,
    toppings: Vec<String>,
    slices: Option<u8>,
    delivery: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Customer {
    name: String,
}

/// The newest is first.
type Orders = Mutex<Vec<Order>>;

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut site = Site::new();
    site.state(Orders::default());
    site.view("home", PAGE);
    site.get("/", home).view("home").name("home");
    site.post("/", async |cx| {
        let order: Order = cx.form().await?;
        cx.set_cookie(("name", order.customer.name.as_str()));
        save(cx, order).await?;
        Ok(Redirect::to(cx.url_for("home", ())?))
    });
    site.get("/orders", async |cx| Ok(Json(orders(cx).await?)));
    site.post("/orders", async |cx| {
        let order: Order = cx.json().await?;
        save(cx, order).await?;
        Ok(StatusCode::CREATED)
    });
    site.listen(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await
}

async fn home(cx: &mut Context) -> Result<Vars> {
    let orders = orders(cx).await?;
    Ok(Vars(json!({"name": cx.cookie("name"), "orders": orders})))
}

async fn orders(cx: &Context) -> Result<Vec<Order>> {
    Ok(cx.state::<Orders>()?.lock().await.clone())
}

async fn save(cx: &Context, order: Order) -> Result<()> {
    if order.customer.name.trim().is_empty() {
        return Err(Error::new(422, "an order needs a name"));
    }
    let orders = cx.state::<Orders>()?;
    let mut orders = orders.lock().await;
    orders.insert(0, order);
    orders.truncate(KEPT);
    Ok(())
}
