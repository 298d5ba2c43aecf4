// Shows the EEG that a report carries.

import { Viewer } from "../eeg/viewer.js";

const carried = JSON.parse(document.getElementById("eeg-data").textContent);
const reportViewer = new Viewer(carried.montage);
const carriedParts = carried.parts.map((part) => ({ ...part, load: async () => part }));
document.getElementById("eeg").replaceChildren(reportViewer.root);
reportViewer.show({ ...carried, parts: carriedParts });
reportViewer.goToEvent(carried.opens_at_s);

for (const link of document.querySelectorAll("a[data-time]")) {
  link.addEventListener("click", () => {
    reportViewer.goToEvent(Number(link.dataset.time));
    setTimeout(() => reportViewer.root.focus({ preventScroll: true }));
  });
}
