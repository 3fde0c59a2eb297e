app-name = Notes
tagline = A quiet place for your notes
pitch = Write things down, attach a file, and find them again.

sign-up = Create an account
sign-in = Sign in
sign-out = Sign out
email = Email address
password = Password
remember = Keep me signed in for 30 days
email-taken = There is already an account with this address.
wrong-password = The address or the password is wrong.
welcome = Welcome! Your account is ready.
welcome-back = Welcome back.
signed-out = You are signed out.
sign-in-first = Please sign in first.

change-password = Change password
old = Current password
again = The same password again
wrong-old-password = That is not your current password.
password-changed = Your password is changed, and your other devices are signed out.
forgot = Forgot your password?
send-link = Send me a link
link-sent = If that address has an account, a link is on its way.
reset = Choose a new password
reset-mail = Open this link within an hour to choose a new password. If you did not ask for it, do nothing.

validation-required = Please fill this in.
validation-email = Enter an address like name@example.com.
validation-min-length = Use { $min } to { $max } characters.
validation-max-length = Use up to { $max } characters.
validation-same-as = The two passwords differ.
validation-file-size = That file is too large.

note-count = { $count ->
    [0] No notes yet
    [one] One note
   *[other] { $count } notes
}
note = Note
new-note = New note
title = Title
body = Text
attachment = Attachment (up to 20 MB)
replaces = A new file replaces { $name }.
save = Save
cancel = Cancel
saved = Saved.
delete = Delete
restore = Restore
trash = Trash
trashed = Moved to the trash, where it stays for 30 days.
restored = Restored.

go-home = Back to the start
error = { $status ->
    [429] Too many attempts. Try again in a few minutes.
    [404] There is nothing here
    [410] This link has expired or has been used
    [413] That is too large
   *[other] Something went wrong
}
