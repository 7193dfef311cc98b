// What every page has: the rig's name, any alarm, and Stop.

import { post, watch } from "./api.js";
import { byId, tell } from "./dom.js";

watch((status) => {
  document.body.classList.toggle("offline", !status);
  const alarm = status ? status.alarm : "The service is not answering, so nothing here is current.";
  Object.assign(byId("alarm"), { hidden: !alarm, textContent: alarm });
  if (status) byId("rig-name").textContent = status.name;
});

async function stop() {
  tell("Stopping…");
  try {
    tell((await post("/api/stop")).message);
  } catch (error) {
    tell(`Stop has not been confirmed, so check the rig itself. ${error.message}`, true);
  }
}

byId("stop")?.addEventListener("click", stop);
