"""Settings of the classifiers."""

from typing import Annotated, Literal

from pydantic import Field

from bci_realtime.config.section import Section

_Seed = Annotated[int, Field(ge=0, lt=2**32, description="fixes the random start of training")]


class SvmSettings(Section):
    kind: Literal["svm"] = Field("svm", description="a support vector machine, by LIBSVM")
    kernel: Literal["linear", "poly", "rbf"] = Field("linear", description="LIBSVM's kernel")
    c: float = Field(1.0, gt=0, le=1e6, description="penalty for a trial inside the margin")
    sigma: float | None = Field(
        None, ge=1e-6, le=1e6, description="width of the rbf kernel; by default 2 sigma² = number of features"
    )
    degree: int = Field(3, ge=1, le=6, description="of the poly kernel, (gamma x·y + coef0) ^ degree")
    gamma: float | None = Field(
        None, gt=0, le=1e6, description="of the poly kernel; by default 1 / number of features"
    )
    coef0: float = Field(0.0, ge=0, le=1e6, description="of the poly kernel")


class BayesNetSettings(Section):
    kind: Literal["bayes-net"] = Field(description="a Bayesian network over binned features")
    structure: Literal["naive", "tree"] = Field(
        "naive", description="each feature depends on the class alone, or also on one other feature"
    )
    bins: int = Field(5, ge=2, le=16, description="equally filled bins per feature")
    smoothing: float = Field(0.5, ge=1e-6, description="added to every count")


class RbfNetworkSettings(Section):
    kind: Literal["rbf-network"] = Field(description="Gaussian units into a logistic regression")
    units_per_class: int = Field(2, ge=1, le=200, description="k-means centres for each class")
    width: float = Field(1.0, ge=0.01, le=100, description="of a unit, over the usual distance to a centre")
    c: float = Field(1.0, gt=0, le=1e6, description="inverse of the penalty on the output weights")
    seed: _Seed = 0


class MlpSettings(Section):
    kind: Literal["mlp"] = Field(description="a sigmoid network with one hidden layer")
    hidden_units: int = Field(100, ge=1, le=2000, description="size of the hidden layer")
    learning_rate: float = Field(0.1, gt=0, le=10, description="step of back-propagation")
    max_epochs: int = Field(1000, ge=1, le=100_000, description="most passes through the training trials")
    target_mse: float = Field(0.001, ge=0, description="mean squared error at which training stops")
    seed: _Seed = 0


ClassifierSettings = Annotated[
    SvmSettings | BayesNetSettings | RbfNetworkSettings | MlpSettings, Field(discriminator="kind")
]
