"""One subset scan at a time, with a progress bar, dropped as soon as it is out of date."""

import hetnb as hn
from hetnb.drivers.subset_scan._job import ScanJob
from hetnb.widgets.background import Calibration


def test_only_the_last_of_three_jobs_reports_and_it_matches_the_direct_call():
    fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education49"))
    reports = []
    calibration = Calibration(lambda: reports.append(calibration.outcome))
    with calibration.lock:
        for K in 2, 3, 4:
            calibration.start(ScanJob(fit, K=K, rng=0))
    calibration.join()

    assert [report.K for report in reports] == [4] and calibration.bar.value == 100
    assert reports[0].table.equals(hn.subset_scan(fit, K=4, rng=0).table)
