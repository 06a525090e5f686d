"""Write version1.json: models and their medians from a release that saves format version 1.

Run it from this folder with that release importable. The file is never to be made again with a
later one.
"""

import json
import tempfile
from pathlib import Path

import pandas as pd

import survmix

TERMS = [
    "I(10 * age %/% 10) + I(2 * age %% 7) + I(!sex %in% 2:3)",
    "scale(age, 60, 10) + center(wt.loss) + standardize(meal.cal, ddof=1)",
    "cut(age, c(0, 55, 70, Inf), labels=FALSE) + cut(wt.loss, c(-99, 5, 99))",
    "factor(ph.ecog, levels=c(0, 1, 2, 3), labels=c('d', 'c', 'b', 'a'))",
    "relevel(factor(sex), ref='2') + strata(sex, age > 60)",
    "as.numeric(end - start)",
    "I(!is.na(wt.loss) & meal.cal > 900) + I(ph.ecog %in% c(0, 1))",
    "ifelse(sex == 1, meal.cal, age) + wt.loss.fillna(3) + np.log(pmax(age, 50))",
    "bs(center(age), df=4) + cr(wt.loss, df=3, constraints='center') + offset(sex / 9)",
]


def data():
    lung = survmix.datasets.load_lung()
    start = pd.Series(pd.Timestamp("2001-01-01"), lung.index).dt.as_unit("ns")
    end = start + pd.to_timedelta(lung["age"], "D")
    return lung.assign(start=start, end=end)


def main():
    cases = []
    for terms in TERMS:
        fit = survmix.fit(f"Surv(time, status) ~ {terms}", data())
        with tempfile.TemporaryDirectory() as folder:
            fit.save(path := Path(folder, "model.json"))
            model = json.loads(path.read_text())
        assert model["version"] == 1
        medians = " ".join(map(repr, fit.predict(data()[:20]).tolist()))
        cases.append(json.dumps({"model": model, "medians": medians}))
    Path("version1.json").write_text("[\n" + ",\n".join(cases) + "\n]\n")


if __name__ == "__main__":
    main()
