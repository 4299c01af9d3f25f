"""Inclusion rates at once, and the calibration when there is time for it."""

from concurrent.futures import CancelledError, ThreadPoolExecutor

import hetnb as hn
from hetnb.base.errors import InputError
from hetnb.drivers.subset_scan._job import ScanJob, check_sizes


def test_subset_scan_job_from_the_notebook():
    try:
        check_sizes(49, K=3, rho=0.1)
    except InputError as error:
        print(error)

    fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education49"))
    job, direct = ScanJob(fit, rng=0), hn.subset_scan(fit, rng=0)
    assert job.inclusion_rates().equals(direct.table["inclusion_rate"])

    with ThreadPoolExecutor(1) as background:
        assert background.submit(job.run).result().table.equals(direct.table)

    heard = []

    def listen(done, total):
        heard.append(done / total)
        if done >= total / 2:
            job.cancel()

    try:
        job.run(progress=listen)
    except CancelledError as error:
        print(error)
    assert heard[-1] == 0.5
