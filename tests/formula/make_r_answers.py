"""Write r_answers.json: R's values of generated expressions, and its fits of some formulas.

Run it from this folder. It needs Rscript with the survival package; the tests do not.
"""

import json
import random
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from survmix import datasets

COLUMNS = {
    "a": [3, None, -2, 7, 0, None, 12, 5, 1, -6, 4, 9],
    "b": [1.5, 2, None, -4, 8, None, 0.5, 0, 3, 2, None, 6],
    "n": [2, 5, 1, 3, 4, 2, 1, 6, 3, 5, 2, 4],
    "p": [True, None, False, True, None, False, None, True, False, False, True, None],
    "q": [None, True, None, False, False, None, None, True, True, False, False, True],
    "g": ["u", "v", None, "w", "u", "v", "w", None, "u", "u", "v", "w"],
}
# N is a number and L a condition. Few have brackets, so that precedence decides.
NUMBERS = """N + N; N - N; N * N; N / 4; N %% n; N %/% n; N %% 3; N %/% 2; -N; N ^ 2; 2 ^ -n
    ; (N); (L); N * N %/% 4; N * N %% 5; abs(N); floor(N); round(N); ceiling(N)
    ; sign(N); pmin(N, N)
    ; pmax(N, N, 1); pmax(N, N, na.rm=TRUE); ifelse(L, N, N); ifelse(L, N, NA); as.numeric(L)
    ; as.integer(N); mean(a, na.rm=TRUE); median(b, na.rm=TRUE); as.numeric(factor(g))
    ; cut(N, c(-2, 0, 3, 9), labels=FALSE); max(a, na.rm=TRUE)"""
CONDITIONS = """N > N; N <= N; N == N; N != N; L & L; L | L; !L; (L); L & L | L; !L & L; is.na(N)
    ; is.na(L); N %in% c(1, 2, 5); N %in% 0:3; N %in% c(3, NA); N %in% -2:2; g == 'u'; g != 'v'
    ; g %in% c('u', 'w'); is.na(g); g > 'u'; xor(L, L); ifelse(L, L, L); ifelse(L, g, 'x') == 'x'
    ; n %in% a; L & NA; L | NA; factor(g, levels=c('u', 'v')) == 'v'"""
FORMULAS = """ns(age, df=3) + ph.ecog; ns(wt.loss, 4) + meal.cal; ns(age)
    ; ns(age, knots=c(55, 65), Boundary.knots=c(45, 75)); 0 + ns(age, df=4, intercept=TRUE)
    ; poly(age, 3) + meal.cal; poly(age, 2, raw=TRUE); scale(age, 60, 10)
    ; scale(age, center=60) + meal.cal; scale(age, scale=TRUE); scale(age, 60, FALSE)
    ; I((age - mean(age)) / sd(age)) + meal.cal; I(age > median(age))
    ; ifelse(is.na(meal.cal), median(meal.cal, na.rm=TRUE), meal.cal)
    ; cut(age, 3) + meal.cal; cut(age, 4, labels=FALSE)
    ; cut(age, c(39, 60, 82), right=FALSE, include.lowest=TRUE)
    ; cut(age, quantile(age), include.lowest=TRUE) + wt.loss; cut(age, seq(30, 90, by=20))
    ; cut(age, c(0, 55, 70, 99), labels=c('a', 'b', 'a'))
    ; relevel(cut(age, c(0, 55, 70, 99)), ref='(55,70]')
    ; interaction(sex, age > 65); ordered(pmin(ph.ecog, 2)); 0 + ordered(pmin(ph.ecog, 2))
    ; I(ordered(ph.ecog) >= 1); as.numeric(factor(ph.karno)) + meal.cal
    ; as.numeric(factor(ph.ecog, levels=c(3, 9, 2, 1, 0)))
    ; factor(ph.ecog, levels=0:3, labels=c('a', 'a', 'b', 'b')); relevel(factor(ph.ecog), ref=3)
    ; factor(sex) + age %in% factor(sex); I(10 * age %/% 10); I(sex == '1')
    ; I(!is.na(wt.loss) & meal.cal > 900); bs(age, knots=60, Boundary.knots=c(30, 90))"""
SCRIPT = r"""
library(survival); library(splines)
d <- read.csv("d.csv", na.strings = ""); lung <- read.csv("lung.csv")
d[c("p", "q")] <- lapply(d[c("p", "q")], as.logical)
d[c("a", "n")] <- lapply(d[c("a", "n")], as.numeric)
show <- function(x) cat(sprintf("%.15g", as.numeric(x)), "\n")
cat(R.version.string, "with survival", format(packageVersion("survival")), "\n")
# Given a single test, R's ifelse copies the first row to all. Those cases are left out.
ifelse <- function(test, yes, no) { stopifnot(length(test) > 1); base::ifelse(test, yes, no) }
for (text in readLines("expressions.txt"))
  tryCatch(show(eval(parse(text = text), d)), error = function(e) cat("\n"))
for (text in readLines("formulas.txt")) {
  fit <- survreg(as.formula(paste("Surv(time, status) ~", text)), lung,
                 control = survreg.control(rel.tolerance = 1e-13, maxiter = 200))
  show(c(length(fit$linear.predictors), fit$loglik[2], coef(fit)))
}
"""


def parts(text):
    return [part.strip() for part in text.split(";")]


def generate(rng, kind, depth):
    if not depth:
        return rng.choice(["a", "b", "n", "a", "b", "2", "3"] if kind == "N" else ["p", "q"])
    pieces = rng.choice(parts(NUMBERS if kind == "N" else CONDITIONS)).replace("NA", "#")
    pieces = pieces.replace("FALSE", "$")
    text = "".join(
        generate(rng, x, rng.randint(max(depth - 2, 0), depth - 1)) if x in "NL" else x
        for x in pieces
    )
    return text.replace("#", "NA").replace("$", "FALSE")


def main():
    rng = random.Random(0)
    texts = (generate(rng, rng.choice("NL"), rng.randint(1, 4)) for _ in range(700))
    # The column of zeros gives a value for each row to the expressions that use no column.
    expressions, formulas = [f"({x}) + 0 * n" for x in dict.fromkeys(texts)], parts(FORMULAS)
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(COLUMNS).to_csv(Path(folder, "d.csv"), index=False)
        datasets.load_lung().to_csv(Path(folder, "lung.csv"), index=False)
        Path(folder, "expressions.txt").write_text("\n".join(expressions) + "\n")
        Path(folder, "formulas.txt").write_text("\n".join(formulas) + "\n")
        Path(folder, "run.R").write_text(SCRIPT)
        output = subprocess.check_output(["Rscript", "run.R"], cwd=folder, text=True)
    version, *lines = (line.strip() for line in output.splitlines())
    found = {
        "made_by": f"make_r_answers.py, on {version}",
        "columns": json.dumps(COLUMNS),
        "expressions": {x: line for x, line in zip(expressions, lines, strict=False) if line},
        "rows_llf_coefficients": dict(zip(formulas, lines[len(expressions) :], strict=True)),
    }
    Path("r_answers.json").write_text(json.dumps(found, indent=0) + "\n")


if __name__ == "__main__":
    main()
