"""The base of whatever learns: scikit-learn's protocol, without its import, which is slow."""

import inspect
from typing import Any, Self

import numpy as np

from phm_platform.errors import InputError, NotFittedError
from phm_platform.methods.common.inputs import as_labels, column_names, match_columns

_ABOUT_COLUMNS = {"feature_names_in_", "n_features_in_"}


class Estimator:
    """Works with ``clone``, ``Pipeline``, ``check_is_fitted`` and the searches of scikit-learn.

    The constructor only stores its arguments, unchanged and under their own names. `fit` checks
    them, learns afresh and returns the estimator.
    """

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments, by name."""
        return {name: getattr(self, name) for name in _settings_of(type(self))}

    def set_params(self, **params: Any) -> Self:
        """Change some of the constructor's arguments, for the next `fit`."""
        if unknown := sorted(params.keys() - _settings_of(type(self)).keys()):
            raise InputError(f"{type(self).__name__} has no setting {', '.join(unknown)}.")
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        settings = _settings_of(type(self))
        shown = {name: repr(value) for name, value in self.get_params().items()}
        changed = [f"{name}={text}" for name, text in shown.items() if text != settings[name]]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        # A Pipeline leaves private notes on its steps, so only `name_` counts as learned.
        return any(name.endswith("_") and name not in _ABOUT_COLUMNS for name in vars(self))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags, TransformerTags

        transformer = TransformerTags() if hasattr(self, "transform") else None
        return Tags(None, TargetTags(required=False), transformer_tags=transformer)

    def _require_fit(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first.")

    def _learn_columns(self, table: Any) -> None:
        """In `fit`: remember how many columns a table has and, of a frame, their names."""
        vars(self).pop("feature_names_in_", None)
        if (names := column_names(table)) is not None:
            self.feature_names_in_ = np.array(names, dtype=object)
        self.n_features_in_ = np.shape(table)[-1]

    def _match_columns(self, table: Any, what: str) -> Any:
        """After `fit`, which it requires: a frame's columns in the order that was learned."""
        self._require_fit()
        return match_columns(table, getattr(self, "feature_names_in_", None), what)


class Classifier(Estimator):
    """An estimator whose `predict` gives one of its `classes_` for each row."""

    predict: Any

    def score(self, bits: Any, labels: Any) -> float:
        """The share of the rows whose class is predicted rightly."""
        predicted, truth = self.predict(bits), as_labels(labels, "labels")
        if truth.shape != predicted.shape:
            raise InputError(f"There must be one label for each of the {len(predicted)} rows.")
        return float(np.mean(predicted == truth))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags())


def _settings_of(kind: Any) -> dict[str, str]:
    """The arguments of a class's constructor, with their defaults as they print."""
    return {name: repr(each.default) for name, each in inspect.signature(kind).parameters.items()}
