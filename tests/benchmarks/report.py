"""Markdown tables, printed row by row, and the cells that they share."""


def table(title, *columns):
    """Returns a function that prints one row. The heading comes with the first, so an empty table prints nothing."""
    heading = f"\n### {title}\n\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|\n"

    def row(*cells):
        nonlocal heading
        assert len(cells) == len(columns), (cells, columns)
        print(heading + "| " + " | ".join(map(str, cells)) + " |", flush=True)
        heading = ""
    return row


def seconds(timing):
    if timing.failure:
        return f"failed: {timing.failure}"
    if timing.over:
        return f"over {timing.seconds:.4g} s"
    return f"{timing.seconds:.{3 if timing.seconds < 1 else 2}f} s"


def quotient(above, below):
    """One time over another. Where one was cut short, that is only a bound."""
    if above.failure or below.failure or (above.over and below.over):
        return ""
    value = above.seconds / below.seconds
    return f"{'over ' if above.over else 'under ' if below.over else ''}{value:.{2 if value < 10 else 1}f}x"


def against(other, ours):
    """Two cells: the other's time, and our speed-up."""
    return seconds(other), quotient(other, ours)


def peak(timing):
    return f"{timing.peak_bytes / 1e6:.0f} MB" if timing.peak_bytes else ""


def certified(timing):
    """The least ratio of all runs, rounded down."""
    return ratio(min(plan["certified_ratio"] for plan in timing.plans)) if timing.plans else ""


def ratio(value):
    return f"{int(value * 1000 + 1e-9) / 1000:.3f}"


def code(flags):
    return flags and f"`{flags}`"
