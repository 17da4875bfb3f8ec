from harness.campaign.admission import Audit
from harness.report.sizing_report import sizing_table
from harness.searches.sizing.answer import CampaignSizing, Question, Sizing
from harness.security.limits import Limits


def test_the_figures_that_a_bus_limit_is_held_against_are_shown():
    sizing = Sizing("step", "ok", "", verified_bus_nadir_hz=59.92, verified_bus_rocof_hz_per_s=-0.119)

    def cells(limits):
        table = sizing_table(CampaignSizing([(Question("a", {}), sizing)], limits, [], [], Audit(())))
        return dict(zip(table.header, table.rows[0], strict=True))

    shown = cells(Limits(60, bus_rocof_hz_per_s=0.12))
    assert (shown["Lowest bus (Hz)"], shown["Bus RoCoF (Hz/s)"]) == ("59.920", "-0.119")
    assert "Lowest bus (Hz)" not in cells(Limits(60, 59.5))
