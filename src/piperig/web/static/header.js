// What every page has: the rig's name, the state of the connection, and Stop.

import { post, watch } from "./api.js";
import { byId, reporting, tell } from "./dom.js";

watch((status) => {
  document.body.classList.toggle("offline", !status);
  byId("connection").hidden = Boolean(status);
  byId("connection").textContent = "The service is not answering. Nothing here is current; retrying…";
  if (status) byId("rig-name").textContent = status.name;
});

byId("stop")?.addEventListener(
  "click",
  reporting(async () => tell((await post("/api/stop")).message)),
);
