import numpy as np
import pandas as pd
import pytest

from phm_platform_tests import invented
from phm_platform_tests.conftest import Phm
from phm_platform_tests.web.serving import HOSTILE, serving


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """A home of trend reports and telemetry that came through the workbench, and that workbench."""
    phm = Phm(tmp_path_factory.mktemp("served") / "home")
    rng = np.random.default_rng(0)
    flow = np.sin(np.arange(2000) / 8)
    pump = pd.DataFrame({"flow": flow, "head": flow**2}) + rng.normal(0, 0.03, (2000, 2))
    pump.loc[1700:1740, "flow"] += 3
    files = [
        ("healthy", "healthy.csv", pump[:1500]),
        ("telemetry", "new.csv", pump[1500:]),
        ("snapshots", "reports.csv", invented.reports().replace({"E1": HOSTILE})),
    ]
    with serving(phm.folder) as workbench:
        for kind, name, frame in files:
            page = workbench.upload(name, frame.to_csv(index=False))
            assert workbench.request(f"{page}/add", {"kind": kind, "source": "pump"}).status == 303
        workbench.settle()
        workbench.phm = phm
        yield workbench
