app-name = Notes
tagline = A quiet place for your notes
pitch = Write things down, attach a file, and find them again.

sign-up = Create an account
sign-in = Sign in
sign-out = Sign out
email = Email address
password = Password
bad-email = Enter an address like name@example.com.
bad-password = Use 8 to 200 characters.
email-taken = There is already an account with this address.
wrong-password = The address or the password is wrong.
welcome = Welcome! Your account is ready.
welcome-back = Welcome back.
signed-out = You are signed out.
sign-in-first = Please sign in first.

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
bad-title = Give a title of up to 80 characters.
bad-body = The text can have up to 20,000 characters.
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
    [413] That is too large
   *[other] Something went wrong
}
