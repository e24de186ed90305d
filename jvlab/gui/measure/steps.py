"""The steps of a plan, as a table."""

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PySide6.QtWidgets import QHeaderView, QTableView

from jvlab.acquisition.plan.steps import Plan
from jvlab.gui.widgets.results_table import Index
from jvlab.workflows import plan_words

_TOP = QModelIndex()
_HEADINGS = ("Cycle", *plan_words.HEADINGS)


class _Model(QAbstractTableModel):
    plan: Plan | None = None

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.plan.steps) if self.plan and not parent.isValid() else 0

    def columnCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(_HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> str | None:
        is_heading = orientation == Qt.Orientation.Horizontal
        return _HEADINGS[section] if is_heading and role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> str | None:
        if self.plan is None or role != Qt.ItemDataRole.DisplayRole:
            return None
        step = self.plan.steps[index.row()]
        return (str(step.cycle), *plan_words.of_step(step))[index.column()]


class Steps(QTableView):
    def __init__(self) -> None:
        super().__init__(wordWrap=False)
        self._model = _Model()
        self.setModel(self._model)
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setResizeContentsPrecision(30)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setDefaultSectionSize(40)  # the least that the last one is stretched to
        header.setStretchLastSection(True)

    def display(self, plan: Plan | None) -> None:
        self._model.beginResetModel()
        self._model.plan = plan
        self._model.endResetModel()
        ages = plan is not None and plan.procedure.ageing is not None
        self.setColumnHidden(0, not ages)
        # The cycle takes the room of a column that would only say "as found".
        is_idle = plan is not None and plan.procedure.temperature is None
        self.setColumnHidden(_HEADINGS.index("Temperature"), ages and is_idle)
