"""Each column that a line list may have about a case, beside its id and its date of detection.

The config's keys, `init`'s guesses, the reading of cells, a run's arrays, the distance φ and the blanks that
simulations get are all made from this table. Words are written in lower case, with no spaces or punctuation.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

UNKNOWN = -1


class CaseColumn(NamedTuple):
    #: A label is a code in `Network.labels`. A flag is a code, and a date a time, in the `Network` field of its name.
    #: So is a name, which stands for one of the file's own words.
    kind: Literal["label", "flag", "date", "name"]
    words: tuple[str, ...] = ()  # what tracefit writes for the codes 0 and 1
    spellings: tuple[str, ...] = ()  # what it reads as each of those codes
    headers: str = ""  # the column's usual names, the likeliest first
    hints: Mapping[str, float] = {}  # patterns in other names, and what each is worth beside a usual name's 2
    telling: str = ""  # cells that give the column away, whatever its name
    subject: str = ""  # what messages call it, if not by its name
    remedy: str = ""  # the keys that say what unusual cells mean
    needs: tuple[str, ...] = ()  # if there are any, the model simulates it only with one of these parameters
    from_curve: bool = False  # or with a curve
    on_request: bool = False  # it is read only if the config names it, and φ does not compare it
    from_links: bool = False  # it is worked out from the links, and so has no key in the config
    simulated: bool = True
    marks: bool = False  # a file may only mark those who have it, with a word or a date, and leave the rest blank
    opposite: str = ""  # a pattern in the name of a column whose yes means no

    @property
    def blank(self) -> float:
        return np.nan if self.kind == "date" else UNKNOWN

    def blanks(self, size: int) -> np.ndarray:
        return np.full(size, self.blank, {"date": float, "name": np.int32}.get(self.kind, np.int8))

    def is_blank(self, cells: np.ndarray) -> np.ndarray:
        return np.isnan(cells) if self.kind == "date" else cells == UNKNOWN


_NO, _YES = "false no n f 0 non nein", "true yes y t 1 oui si sí ja"
YES_AND_NO = frozenset(f"{_YES} {_NO}".split())
_ALIVE = (
    "alive living recovered recover recovery survived cured discharged released ill stillill active undertreatment "
    "intreatment isolated vivant guéri vivo recuperado lngreferencedatacategoryoutcomealive "
    "lngreferencedatacategoryoutcomerecovered"
)
_DEAD = "died dead death deceased fatal décédé décès fallecido 死亡 사망 lngreferencedatacategoryoutcomedeceased"

#: Stored runs rely on this order, so a new column goes last.
COLUMNS = {
    "sex": CaseColumn(
        "label",
        words=("male", "female"),
        spellings=(
            "male m man men boy masculine masculino masculin homme hombre männlich lngreferencedatacategorygendermale "
            "男 男性 남 남자 남성 мужской муж м ذكر",
            "female f woman women w girl feminine femenino feminino féminin femme mujer weiblich "
            "lngreferencedatacategorygenderfemale 女 女性 여 여자 여성 женский жен ж أنثى",
        ),
        headers="sex gender",
        hints={r"\b(?:sex[eo]?|gender|genero|geschlecht)\b|性别|性別|성별": 1.5},
        telling="male female 男性 女性",
        remedy="data.female and data.male",
    ),
    "orientation": CaseColumn(
        "label",
        words=("heterosexual", "bisexual"),
        spellings=("heterosexual hetero het straight", "bisexual bi msm homosexual gay lesbian"),
        headers="orientation sexualorientation",
    ),
    "mode": CaseColumn(
        "label",
        words=("spontaneous", "traced"),
        spellings=(
            "spontaneous random untraced nottraced index passive selfreported false no n f 0",
            "traced tracing contact contacttracing contacttraced ct true yes y t 1",
        ),
        headers="mode detectionmode modeofdetection wascontact wayofdiscover traced howdetected detectedby "
        "detectionmethod detectiontype",
        remedy="data.traced",
    ),
    "group": CaseColumn("label", remedy="a group's `values`"),  # its words are the config's groups
    "onset": CaseColumn(
        "date",
        headers="onset onsetdate dateofonset dateonset dtonset symptomonset symptomonsetdate dateofsymptomonset "
        "dateonsetsymptoms symptomsonset illnessonset onsetofsymptoms",
        hints={r"onset|sympt|illness|prodrom|debut|inicio|sintoma|beginn|erkrank|发病|發病|発症|발병|증상": 1.5},
        needs=("incubation_period",),
    ),
    "imported": CaseColumn(
        "flag",
        words=("no", "yes"),
        spellings=(
            "local autóctono relacionado autochtone domestic indigenous autochthonous locallyacquired notimported "
            "false no n f 0",
            "imported import importado importé importiert overseas abroad travel travelrelated true yes y t 1",
        ),
        headers="imported isimported importedcase import",
        hints={r"import|abroad|overseas|境外|输入": 1.5},
        telling="imported import importado importé abroad overseas",
        subject="place of infection",
        needs=("import_rate", "later_import_rate"),
        from_curve=True,
    ),
    "severe": CaseColumn(
        "flag",
        words=("no", "yes"),
        spellings=(
            f"{_NO} {_ALIVE} mild moderate asymptomatic nosymptoms outpatient home nothospitalised nothospitalized",
            f"{_YES} {_DEAD} severe critical symptomatic hospitalised hospitalized hospital inpatient admitted icu",
        ),
        headers="hospitalised hospitalized hospitalisation hospitalization admitted inpatient severe severity "
        "symptomatic asymptomatic",
        hints={
            r"hospitali|\bhosp\b|admi(?:tted|ssion)|sever|\bicu\b|入院|住院": 1.5,
            r"symptomatic|symptom status": 1.2,
        },
        telling="hospitalised hospitalized inpatient severe asymptomatic",
        subject="severity",
        on_request=True,
        marks=True,
        opposite=r"asympt|no ?sympt",
    ),
    "died": CaseColumn(
        "flag",
        words=("no", "yes"),
        spellings=(f"{_NO} {_ALIVE} hospitalised hospitalized admitted", f"{_YES} {_DEAD}"),
        headers="died dead death deceased outcome finaloutcome caseoutcome outcomeid vitalstatus fatal",
        hints={r"^(?!.*(?:communit|cause|place)).*(?:\bdied|death|deceas|\bdeces|outcome|fatal|死亡|사망)": 1.5},
        telling="died dead death deceased lngreferencedatacategoryoutcomedeceased",
        subject="outcome",
        on_request=True,
        simulated=False,
        marks=True,
    ),
    "outcome_date": CaseColumn(
        "date",
        headers="outcomedate dateofoutcome dateoutcome dtoutcome dateofdeath deathdate datedeath dtdeath",
        hints={r"death|\bdied|deceas|\bdeces|outcome": 1.5},
        subject="date of outcome",
        on_request=True,
        simulated=False,
    ),
    "isolated": CaseColumn(
        "date",
        headers="isolated isolationdate dateofisolation dateisolation dateisolated dtisolation",
        hints={r"isolat|isolem|aislam|隔离|隔離|격리": 1.5},
        subject="date of isolation",
        on_request=True,
        simulated=False,
    ),
    # They are in some case's list of contacts.
    "listed": CaseColumn("flag", words=("no", "yes"), on_request=True, from_links=True),
    # They name an infector who is not a case.
    "names_non_case": CaseColumn("flag", words=("no", "yes"), on_request=True, from_links=True),
    # Their own row names a case as their infector, beside whatever the list of contacts shows.
    "names_case": CaseColumn("flag", words=("no", "yes"), on_request=True, from_links=True),
    "place": CaseColumn(
        "name",
        headers="place district healthzone zone ward village county municipality region province area",
        hints={
            r"\b(?:district|distrito|zon[ae]|ward|village|aldea|(?:sub)?county|commune|comuna|municip\w+|region|"
            r"provinc(?:e|ia)|prefecture|chiefdom|borough|parish|barangay|woreda|lga|neighbou?rhood|quartier|barrio|"
            r"bairro|locality|city|town|ville|ciudad|canton|(?:land)?kreis|bezirk|adm(?:in)? \d|aire de sante)\b|"
            r"地区|地區|区县|居住地|市区町村|지역|시군구": 1.5,
            r"\b(?:place|area|location|residence|site|camp|ort|lieu)\b": 1.0,
        },
        on_request=True,
        simulated=False,
    ),
}
#: Those that a file can have, each with a key of [data].
IN_FILES = {name: column for name, column in COLUMNS.items() if not column.from_links}
LABELS, FLAGS, DATES = (
    tuple(name for name, column in COLUMNS.items() if column.kind == kind) for kind in ("label", "flag", "date")
)
#: The columns that have a field of their own in a `Network`, which is None if the data lack them.
OPTIONAL = tuple(name for name in COLUMNS if name not in LABELS)
#: The flags that `observation.traits` gives, each with the parameter that makes the model simulate it.
TRAITS = {
    "listed": "listed_recording",
    "names_non_case": "non_case_naming",
    "severe": "severe_share",
    "names_case": "listed_recording",
}
