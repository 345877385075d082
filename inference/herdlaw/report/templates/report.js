"use strict";
{
  // Printing opens every fold, and afterwards closes those that the reader had not opened.
  let closed = [];
  addEventListener("beforeprint", () => {
    closed.push(...document.querySelectorAll("details:not([open])"));
    for (const fold of closed) fold.open = true;
  });
  addEventListener("afterprint", () => {
    for (const fold of closed.splice(0)) fold.open = false;
  });

  // A link into a fold opens it, even if the address has not changed.
  const unfold = (hash) => {
    const target = document.getElementById(hash.slice(1));
    let fold = target?.querySelector(":scope > details.section") ?? target?.closest("details");
    for (; fold; fold = fold.parentElement.closest("details")) fold.open = true;
    target?.scrollIntoView();
  };
  addEventListener("click", (event) => unfold(event.target.closest("a[href^='#']")?.hash ?? ""));
  unfold(location.hash);

  // A figure is downloaded from the page itself, so that the page can be sent on its own.
  for (const figure of document.querySelectorAll("figure")) {
    const [image, enlarge] = [figure.querySelector("img"), figure.querySelector("button")];
    figure.querySelector("a[download]").href = image.src;
    enlarge.hidden = false;
    image.onclick = enlarge.onclick = () => (enlarge.textContent = figure.classList.toggle("enlarged") ? "Shrink" : "Enlarge");
  }

  // A spreadsheet would run a cell that starts with one of these signs, unless it is a number.
  const field = (cell) => {
    const text = cell.textContent.replace(/\s+/g, " ").trim();
    const number = text.replace("−", "-").replaceAll(",", "");
    if (/^[−\d.,]+$/.test(text) && Number.isFinite(+number)) return number;
    return `"${text.replace(/^[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  };
  document.querySelectorAll(".scroll:has(table)").forEach((box, index) => {
    const lines = [...box.querySelector("table").rows].map((row) => [...row.cells].map(field).join(","));
    const link = Object.assign(document.createElement("a"), { className: "download", textContent: "Download as CSV" });
    link.download = `${box.closest("section").id}-table-${index + 1}.csv`;
    link.href = `data:text/csv;charset=utf-8,${encodeURIComponent(`\ufeff${lines.join("\r\n")}\r\n`)}`;
    box.after(link);
  });
}
