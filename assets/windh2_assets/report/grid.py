"""The charts of the grid under the day plan."""

from matplotlib.figure import Figure

from windh2_assets.report.dispatch import by_hour
from windh2_assets.report.drawing import Chart, as_percent, axes_of, day_axis, stacked
from windh2_assets.report.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, YELLOW
from windh2_assets.report.sections import GRID
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import percent, rounded

_UNIT_COLOURS = (GREY, ORANGE, GREEN, PURPLE, YELLOW, SKY)
_MOST_UNITS = len(_UNIT_COLOURS)


def units(version: Version, figure: Figure) -> str:
    """Draw the schedule of the grid's generators by bus, stacked with the farm's commitment."""
    schedule, plan = by_hour(version, "dispatch_units"), by_hour(version, "dispatch_plan")
    output_mw = schedule.pivot_table(values="output_mw", index="hour", columns="bus", aggfunc="sum")
    output_mw = output_mw.rename(columns="bus {}".format)
    if len(output_mw.columns) > _MOST_UNITS:
        largest = output_mw.sum().nlargest(_MOST_UNITS - 1).index
        output_mw = output_mw[largest].assign(others=output_mw.drop(columns=largest).sum(axis=1))
    colours = [*_UNIT_COLOURS[: len(output_mw.columns)], BLUE]
    output_mw["the farm"] = plan["commitment_mw"].to_numpy()
    if version.setting("power_contract.kind") == "pay_as_produced":
        exportable_mw = plan["forecast_mw"].clip(upper=version["dispatch_plant"]["export_limit_mw"].iloc[0])
        output_mw["the farm"] += version.setting("power_contract.share") * exportable_mw.to_numpy()
    axes = axes_of(figure, "", "Output, MW")
    axes.stackplot(output_mw.index, output_mw.T, labels=output_mw.columns, colors=colours, step="post")
    day_axis(axes)
    return (
        "The grid's units make what the farm does not commit, at a cost of "
        f"{rounded(version.latest_day('grid_check')['units_cost'].sum())} for the day, in the grid case's "
        "own money."
    )


def loading(version: Version, figure: Figure) -> str:
    """Draw the highest line loading and the range of bus voltages from the AC power flow."""
    check = by_hour(version, "grid_check")
    lines, voltages = stacked(figure, "", "Fullest line", "Voltage")
    lines.step(check["hour"], check["max_loading"], where="post", color=BLUE, linewidth=2)
    lines.axhline(1, color=GREY, linestyle=":", label="line's rating")
    lines.set_ylim(0, 1.15)
    as_percent(lines.yaxis)
    for column, label, colour in (
        ("max_voltage_pu", "highest bus", ORANGE),
        ("min_voltage_pu", "lowest bus", GREEN),
    ):
        voltages.step(check["hour"], check[column], where="post", color=colour, label=label)
    voltages.margins(y=0.2)
    as_percent(voltages.yaxis)
    day_axis(voltages)
    worst = check.iloc[check["max_loading"].argmax()]
    fullest = (
        f"{worst['most_loaded_line']} is the fullest, at {percent(worst['max_loading'])} of its rating"
        if worst["max_loading"]
        else "no line has a rating"
    )
    return f"By a full AC power flow of the final schedule, {fullest}. Voltages are shares of their rating."


CHARTS = (
    Chart(
        GRID, "The units' schedule", ("dispatch_units", "dispatch_plan", "grid_check"), units, height_in=3.6
    ),
    Chart(GRID, "Line loading and voltages", ("grid_check",), loading, height_in=3.6),
)
