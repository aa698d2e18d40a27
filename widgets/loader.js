// anywidget loads one module from text, which has no address to resolve imports against. This gives each module one.

/**
 * @param {[name: string, source: string][]} modules each after those that it imports
 * @returns {Promise<Record<string, unknown>>} the exports of the last
 */
async function loadModules(modules) {
  /** @type {Map<string, string>} */
  const addresses = new Map();
  let latest = "";
  for (const [name, source] of modules) {
    const linked = source.replace(/(?<=(?:from|import) ["'])\.\/([\w-]+\.js)(?=["'];)/g, (path, imported) => {
      return addresses.get(imported) ?? path;
    });
    latest = URL.createObjectURL(new Blob([`${linked}\n//# sourceURL=imputekit/${name}`], { type: "text/javascript" }));
    addresses.set(name, latest);
  }
  try {
    return await import(latest);
  } finally {
    for (const address of addresses.values()) URL.revokeObjectURL(address);
  }
}

/**
 * anywidget drops every message to a widget whose module took over two seconds to load, as it can on a busy machine.
 * So the modules load only when the widget is first shown.
 *
 * @param {[name: string, source: string][]} modules
 */
export function lazyWidget(modules) {
  /** @type {ReturnType<typeof loadModules> | undefined} */
  let loading;
  return {
    /** @param {unknown} context */
    async render(context) {
      loading ??= loadModules(modules);
      const widget = /** @type {{ render: (context: unknown) => unknown }} */ ((await loading).default);
      return widget.render(context);
    },
  };
}
