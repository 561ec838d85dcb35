// Where the planner is lives in the address, so a plan can be bookmarked and Back works.

export const currentRoute = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export function href(route) {
  return `#${new URLSearchParams(Object.entries(route).filter(([, value]) => value != null))}`;
}

/** Draws the current screen again, from what is stored now. */
export const refresh = () => dispatchEvent(new HashChangeEvent("hashchange"));

export function go(route) {
  history.pushState(null, "", href(route));
  refresh();
}

/** Changes the address of the screen that is already showing. */
export const remember = (route) => history.replaceState(null, "", href(route));
