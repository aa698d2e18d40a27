"""WCAG's level AA for all text in the four main widgets, computed from the rendered page."""

LEAST_CONTRAST = 4.5
SETUP = "import imputekit as ik; teaching = ik.datasets.simulate_teaching_study()"
WIDGETS = {
    "heatmap": "ik.widgets.MissingnessHeatmap(teaching)",
    "mechanism": "ik.widgets.MechanismExplorer(teaching)",
    "tuner": "ik.widgets.KernelTuner(teaching, max_rank=6)",
    "pca": "ik.widgets.PCAComparison(teaching)",
}
# Each canvas keeps the colour and opacity of every text that was drawn on it since it was last cleared.
RECORD_COLOURS = """() => {
    const { clearRect, fillText } = CanvasRenderingContext2D.prototype;
    CanvasRenderingContext2D.prototype.clearRect = function () {
        this.canvas.colours?.clear();
        clearRect.apply(this, arguments);
    };
    CanvasRenderingContext2D.prototype.fillText = function (text) {
        (this.canvas.colours ??= new Map()).set(text, [this.fillStyle, this.globalAlpha]);
        fillText.apply(this, arguments);
    };
}"""
# The browser mixes each text's colour with the backgrounds behind it, on a canvas of one pixel.
CONTRASTS = """root => {
    const pixel = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
    const paint = (colour, opacity = 1) => {
        Object.assign(pixel, { fillStyle: colour, globalAlpha: opacity }).fillRect(0, 0, 1, 1);
        const [red, green, blue] = [...pixel.getImageData(0, 0, 1, 1).data].map((byte) => byte / 255)
            .map((share) => (share <= 0.04045 ? share / 12.92 : ((share + 0.055) / 1.055) ** 2.4));
        return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
    };
    const styles = (node) => (node ? [...styles(node.parentElement), getComputedStyle(node)] : []);
    const contrast = (node, colour, opacity) => {
        const layers = styles(node);
        const behind = ["white", ...layers.map((style) => style.backgroundColor)].map((own) => paint(own)).at(-1);
        const text = paint(colour, layers.reduce((all, style) => all * style.opacity, opacity));
        return Math.max(text / behind, behind / text);
    };
    const shown = [...root.querySelectorAll(":not(:disabled)")].filter((node) => node.getClientRects().length);
    return shown.flatMap((node) => {
        const style = getComputedStyle(node);
        if (node.colours) return [...node.colours].map(([text, look]) => ["canvas", text, contrast(node, ...look)]);
        if (node.placeholder) return [["page", node.placeholder,
            contrast(node, getComputedStyle(node, "::placeholder").color, 1)]];
        const own = [...node.childNodes].filter((child) => child.nodeType === Node.TEXT_NODE);
        if (!node.matches("select, [type=text]") && !own.some((child) => child.data.trim())) return [];
        if (node.matches("text")) return [["svg", node.textContent, contrast(node, style.fill, style.fillOpacity)]];
        return [["page", node.textContent, contrast(node, style.color, 1)]];
    });
}"""


def test_all_text_stands_out_from_its_background_in_both_themes(lab):
    with lab.open(lab.write(SETUP, *WIDGETS.values()), 1366, 768) as notebook:
        notebook.page.evaluate(RECORD_COLOURS)
        notebook.run_all()
        # Light comes last, since the other tests share the setting.
        for theme in ("JupyterLab Dark", "JupyterLab Light"):
            notebook.use_theme(theme)
            for kind in WIDGETS:
                found = notebook.finished(notebook.widget(kind)).evaluate(CONTRASTS)
                assert {"page", "svg" if kind == "tuner" else "canvas"} <= {place for place, _, _ in found}
                assert [text for text in found if text[2] < LEAST_CONTRAST] == [], (theme, kind)
        assert notebook.problems == []
