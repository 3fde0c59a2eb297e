app-name = ملاحظات
tagline = مكان هادئ لملاحظاتك
pitch = دوّن أفكارك، وأرفق ملفًا، وعد إليها متى شئت.

sign-up = إنشاء حساب
sign-in = تسجيل الدخول
sign-out = تسجيل الخروج
email = البريد الإلكتروني
password = كلمة المرور
remember = أبقِني مسجّلًا لمدة 30 يومًا
email-taken = يوجد حساب بهذا العنوان.
wrong-password = العنوان أو كلمة المرور غير صحيحة.
welcome = أهلًا بك! حسابك جاهز.
welcome-back = أهلًا بعودتك.
signed-out = تم تسجيل الخروج.
sign-in-first = يُرجى تسجيل الدخول أولًا.

change-password = تغيير كلمة المرور
old = كلمة المرور الحالية
again = كلمة المرور مرة أخرى
wrong-old-password = هذه ليست كلمة مرورك الحالية.
password-changed = تم تغيير كلمة المرور، وتسجيل الخروج من أجهزتك الأخرى.
forgot = هل نسيت كلمة المرور؟
send-link = أرسل لي رابطًا
link-sent = إذا كان لهذا العنوان حساب، فسيصلك رابط.
reset = اختر كلمة مرور جديدة
reset-mail = افتح هذا الرابط خلال ساعة لاختيار كلمة مرور جديدة. إذا لم تطلب ذلك، فلا تفعل شيئًا.

validation-required = يُرجى ملء هذا الحقل.
validation-email = أدخل عنوان بريد إلكتروني صحيحًا.
validation-min-length = استخدم من { $min } إلى { $max } حرف.
validation-max-length = يجب ألا يتجاوز النص { $max } حرف.
validation-same-as = كلمتا المرور مختلفتان.
validation-file-size = هذا الملف كبير جدًا.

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
    [410] انتهت صلاحية هذا الرابط أو سبق استخدامه
    [413] الحجم كبير جدًا
   *[other] حدث خطأ ما
}
