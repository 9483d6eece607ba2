"""The picture of a scaling benchmark."""

from matplotlib.figure import Figure

from .scaling import Scaling


def draw_scaling(scaling: Scaling) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    rates, shares = figure.subplots(1, 2)
    strong = [run for run in scaling.runs if run.scaling == "strong"]
    threads, bottom = [run.threads for run in strong], [0.0] * len(strong)
    for kind in ("strong", "weak"):
        rates.plot(threads, [run.cells_per_second for run in scaling.runs if run.scaling == kind], "o-", label=kind)
    rates.plot(threads, [strong[0].cells_per_second * count / threads[0] for count in threads], "k:", label="ideal")
    rates.set(xscale="log", yscale="log", xlabel="worker threads", ylabel="cells per second")
    rates.set_xticks(threads, list(map(str, threads)))
    rates.set_xticks([], minor=True)
    rates.legend()
    for part in ("solving", "writing", "scheduling"):
        heights = [getattr(run, part) for run in strong]
        shares.bar(range(len(strong)), heights, bottom=bottom, label=part, tick_label=list(map(str, threads)))
        bottom = [below + height for below, height in zip(bottom, heights, strict=True)]
    shares.set(xlabel="worker threads, strong scaling", ylabel="share of their time")
    shares.legend(loc="lower right")
    return figure
