"use strict";
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((item) => (item.open = true)));

// A link to a folded section unfolds it, even if the address has not changed.
const unfold = (hash) => document.getElementById(hash.slice(1))?.querySelector(":scope > details.section")?.setAttribute("open", "");
addEventListener("click", (event) => unfold(event.target.closest("a")?.hash ?? ""));
unfold(location.hash);
