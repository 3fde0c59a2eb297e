app-name = ملاحظات
language-en = English
language-ar = العربية
tagline = مكان هادئ لملاحظاتك
pitch = دوّن أفكارك، وأرفق ملفًا، وعد إليها متى شئت.

sign-up = إنشاء حساب
sign-in = تسجيل الدخول
sign-out = تسجيل الخروج
email = البريد الإلكتروني
password = كلمة المرور
bad-email = أدخل عنوان بريد إلكتروني صحيحًا.
bad-password = استخدم من 8 إلى 200 حرف.
email-taken = يوجد حساب بهذا العنوان.
wrong-password = العنوان أو كلمة المرور غير صحيحة.
welcome = أهلًا بك! حسابك جاهز.
welcome-back = أهلًا بعودتك.
signed-out = تم تسجيل الخروج.
sign-in-first = يُرجى تسجيل الدخول أولًا.

note-count = { $count ->
    [zero] لا توجد ملاحظات بعد
    [one] ملاحظة واحدة
    [two] ملاحظتان
    [few] { $count } ملاحظات
   *[other] { $count } ملاحظة
}
note = ملاحظة
new-note = ملاحظة جديدة
title = العنوان
body = النص
attachment = مرفق (حتى 20 ميغابايت)
replaces = يحل الملف الجديد محل { $name }.
bad-title = أدخل عنوانًا لا يتجاوز 80 حرفًا.
bad-body = يجب ألا يتجاوز النص 20000 حرف.
save = حفظ
cancel = إلغاء
saved = تم الحفظ.
delete = حذف
restore = استعادة
trash = سلة المهملات
trashed = نُقلت إلى سلة المهملات، وتبقى فيها 30 يومًا.
restored = تمت الاستعادة.

go-home = العودة إلى البداية
error = { $status ->
    [429] محاولات كثيرة. حاول مرة أخرى بعد بضع دقائق.
    [404] لا يوجد شيء هنا
    [413] الحجم كبير جدًا
   *[other] حدث خطأ ما
}
