// @ts-check
// Reloads the page when the site's version differs from the one that the page was made from.
(() => {
  const script = /** @type {HTMLScriptElement} */ (document.currentScript);

  /** @returns {Promise<void>} */
  async function check() {
    try {
      const reply = document.hidden ? null : await fetch(new URL("version", script.src));
      if (reply?.ok && (await reply.text()) !== script.dataset.version) return location.reload();
    } catch {
      // The program is being rebuilt.
    }
    setTimeout(check, 300);
  }
  check();
})();
