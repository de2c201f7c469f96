// The live view by itself, as `run`, `monitor` and `demo` serve it. The console shows the same one.

import { byId } from "./elements.js";
import { showLive } from "./live.js";

showLive(byId("page"));
