import { download, picture } from "../api.js";
import { openDialog } from "../dialog.js";
import { button, h } from "../dom.js";
import { printPaper } from "./print.js";

/** One of the schedule's `drawings`. */
export async function openDrawing(planning, name, label) {
  const address = planning.address(`${name}.svg`);
  const image = await picture(...address, `Drawing: ${label}`);
  const extra = [
    button("Download", () => download(...address, `${planning.name} ${name.replaceAll("/", " ")}.svg`)),
    button("Print", () => printPaper(h("section", image.cloneNode()))),
  ];
  openDialog({ title: label, body: h("div.drawing", image), size: "full", extra });
}
