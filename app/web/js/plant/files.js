import { h } from "../dom.js";

export function chooseFile(take) {
  const input = h("input", {
    type: "file",
    accept: ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods,.fods,.xml,.html,.htm,.mhtml",
  });
  input.addEventListener("change", () => input.files[0] && take(input.files[0]));
  input.click();
}

export function takeDrops(element, take) {
  element.addEventListener("dragover", ({ dataTransfer }) => {
    element.classList.toggle("dropping", dataTransfer.types.includes("Files"));
  });
  element.addEventListener("dragleave", () => element.classList.remove("dropping"));
  element.addEventListener("drop", ({ dataTransfer }) => {
    element.classList.remove("dropping");
    if (dataTransfer.files[0]) take(dataTransfer.files[0]);
  });
  return element;
}
