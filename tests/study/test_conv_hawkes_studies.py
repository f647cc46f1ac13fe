import pytest
import yaml
from project import CHECKOUT

from whenwhere.study.schema import Study

SIZES = {
    "conv-hawkes": [(120, 114), (120, 147), (120, 127)],
    "conv-hawkes-acled": [(120, 114), (120, 147)],
}


def read(name):
    return yaml.safe_load((CHECKOUT / f"config/studies/{name}.yaml").read_text())


@pytest.mark.parametrize("name", SIZES)
def test_each_dataset_has_five_images_at_the_papers_size(name):
    datasets = Study.parse(read(name)).datasets.values()
    sizes = [[each.size for each in data.images.values() if not each.shuffle] for data in datasets]
    assert sizes == [[size] * 5 for size in SIZES[name]]
