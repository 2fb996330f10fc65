"""What a column's heading says that the column holds."""

import re
from enum import Enum, auto

from daq.tables.units import split_heading


class Role(Enum):
    LEVEL = auto()
    ASKED_LEVEL = auto()
    QUANTITY = auto()
    POWER = auto()
    WIDTH = auto()
    RESISTANCE = auto()
    FIXED = auto()
    FIRES = auto()
    RESULT = auto()
    NO_FIRES = auto()
    VERDICT = auto()
    TRIALS = auto()
    SERIAL = auto()
    DEVICE = auto()
    ROW_NUMBER = auto()
    UNITS = auto()
    LOT = auto()
    ASIDE = auto()
    UNKNOWN = auto()
    # Words such as frequency, which may count devices or may be a quantity.
    WEIGHT = auto()
    DUDS = auto()
    ASKED_WIDTH = auto()
    TEMPERATURE = auto()
    FUNCTION_TIME = auto()
    SHARE = auto()
    PART = auto()
    # What a program worked out from the data.
    COMPUTED = auto()


# The first pattern that a heading's words match gives its role.
_PATTERNS = {
    Role.LOT: r"(.* )?(lot|batch|group|grp|charge|los|lote|lotto|gruppe|groupe|grupo"
    r"|partia|партия|批次|批号|ロット)( ?(id|no|nr|num|number|nummer|code|name))?"
    r"|chargen ?n\w+|(lot|batch) (?!size).*",
    Role.COMPUTED: r"(expected|predicted|fitted|most likely|next|cum(ulative)?) .*",
    Role.FUNCTION_TIME: r"(.* )?(time to (function|fire|ignition)"
    r"|(function(ing)?|response|ignition|firing) (time|delay)|delay( time)?|ttf|zündzeit|zündverzug)",
    Role.TEMPERATURE: r"(.* )?(temp|temp[eé]rat\w+|ambient|температура|温度)( .*)?",
    Role.PART: r"part( ?(id|no|nr|num|number))|p n|pn",
    Role.SHARE: r"(.* )?(rate|fraction|percent(age)?|proportion|probability|%)( .*)?",
    Role.ASIDE: r".*\b(notes?|comments?|remarks?|date|timestamp|operator|lot|batch|humidity|simulated"
    r"|delay|time to|after|reason|stimuli"
    r"|bemerkung(en)?|kommentar|remarques?|commentaires?|observacion(es)?|datum|fecha|prüfer)\b.*|time",
    Role.ASKED_WIDTH: r"asked width",
    Role.WEIGHT: r"freq(uency|uenz)?|fr[eé]quence|frecuencia|häufigkeit"
    r"|weights?|wt|w|number|num|nombre|numero",
    Role.DUDS: r"((n|num|number|no|count|is)( of)? )?(duds?|blindgänger)( count| y n)?",
    Role.FIXED: r".*\b(fixed|held|constant)( variable| var)?|experiment",
    Role.ASKED_LEVEL: r"asked level",
    Role.RESULT: r"(.* )?(results?|outcomes?|responses?)( .*)?|y"
    r"|(go|fired?) (or )?(no ?go|no ?fire|misfire)|x o|f [mn]|(ergebnis|r[eé]sultat|resultado)",
    Role.NO_FIRES: r"((n|num|number|no|count)( of)? )?((no|non|not|mis|un) ?(fire[ds]?|go(e?s)?)|surviv\w+)"
    r"( count)?|did not (fire|go|function)|(no|non|not) ?(function|ignit|react)\w*|inert"
    r"|fail(ed|ures?|s)? to (fire|function|ignite)|nicht gezündet|versager",
    Role.FIRES: r"((n|num|number|count|sum|did|is|has|total)( of| it)? ?)?"
    r"(fire[ds]?|firings|go(e?s)?|function(ed|s)?|ignit\w+|initiat(ed|ions?)|detonat\w+|reactions?|reacted"
    r"|events?|gezündet|zündung(en)?)"
    r"( count| y n| yes no| 1 0| 0 1| [a-z1-9]| lot \w+)?",
    Role.VERDICT: r"(.* )?(pass(ed|es)?|fail(ed|s|ures?)?|success(es)?|ok)( .*)?",
    Role.TRIALS: r"((n|num|number|no|total)( of)? ?)?(trials|shots|tests|tested|devices|units|samples)"
    r"( count| tested)?|n|total|count|qty|quantity|sample size|inspected|anzahl|versuche|essais",
    Role.SERIAL: r"(.* )?(serial|s ?n)( .*)?",
    Role.DEVICE: r"(device|unit|squib|initiator|specimen|sample|item|dut)( ?(id|no|nr|number|label))?|id",
    Role.ROW_NUMBER: r"(row|shot|trial|test|run|order|index|seq|sequence|position|pos|step|line"
    r"|obs|observation|case|rownames?|channel|ch|slot|socket|load|day|fixture|station|cavity|nest|tray)"
    r"( ?(id|no|nr|num|number))?|i|no|nr|unnamed \d+",
    Role.RESISTANCE: r".*(r[eé]sist[ae]n[cz]|widerstand).*|re|ohms?",
    Role.WIDTH: r".*(width|duration|pulse (length|time)|pulsdauer|pulsbreite|durée|duración).*|pw|pulse",
    Role.LEVEL: r"(.* )?(levels?|stimulus|stress|dose)\d*( .*)?|x",
    Role.POWER: r".*power.*",
    Role.QUANTITY: r".*(current|voltage|energy|height|amplitude|pressure|field"
    r"|strom|spannung|courant|corriente|corrente).*",
}
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_ROLE_OF_UNIT = {"W": Role.POWER, "ohm": Role.RESISTANCE} | dict.fromkeys(["A", "V", "J"], Role.QUANTITY)
# "no. of fires" and "No. fired" count fires, unlike "no fire" and "no-fires".
_NUMBER_OF = re.compile(r"\bno(\.|(?=[ _]of\b)|(?=[ _]fired\b))|#(?=\s*\w)")
_LONGEST_HEADING = 80
_DEGREES = re.compile(r"[°º]\s?[CF]\b|\bdeg ?[CF]\b", re.IGNORECASE)
_EXPLANATION = re.compile(r"\s*[(\[].*")
# In "N(Fire)" and "Sum(Fired)" the bracket says what was counted.
_STATISTIC = re.compile(r"(n|sum|count)\(", re.IGNORECASE)

# Such a column may hold the level that counts, whatever stands beside it.
APPLIED = re.compile("applied|actual|delivered", re.IGNORECASE)
# Unlike "trials", these may count the devices that had a row's result.
COUNT_OF_ROWS = re.compile("count|qty|quantity|anzahl", re.IGNORECASE)
# Such a time is of the wire, and comes before any output.
BRIDGE_OPENING = re.compile(
    r"bridge|wire|\bbw|break|broke|burn|open|ruptur|melt|fus(e|ing)|brücke|unterbrech", re.IGNORECASE
)
# A heading that says "time", and does not say of what.
BARE_TIME = re.compile(r"(t|tf|time|zeit|temps|tiempo|tempo)|time to (fire|function).*", re.IGNORECASE)
# How long something lasted, and not when it came.
SPAN_OF_TIME = re.compile("rise|fall|dwell|soak|hold|wait|elapsed", re.IGNORECASE)

# Headings that leave a column's use to its cells.
OPEN = (Role.UNKNOWN, Role.WEIGHT)
STIMULI = frozenset({Role.LEVEL, Role.ASKED_LEVEL, Role.QUANTITY, Role.POWER, Role.WIDTH})
RESULTS = frozenset({Role.FIRES, Role.RESULT, Role.NO_FIRES, Role.DUDS, Role.VERDICT})


def role_of(heading: str) -> Role:
    if len(heading) >= _LONGEST_HEADING:
        return Role.UNKNOWN
    if heading == "#":
        return Role.ROW_NUMBER
    if _DEGREES.search(heading):
        return Role.TEMPERATURE
    # "Fired (1 = fire, 0 = no fire)" is named by its first word, and "fired_y_n" has no unit.
    name, unit = split_heading(heading)
    if not _STATISTIC.match(name):
        name = _EXPLANATION.sub("", name) or name
    name = _NUMBER_OF.sub("number ", name.lower())
    words = " ".join(re.findall(r"[^\W_]+|%", name))
    by_unit = _ROLE_OF_UNIT.get(unit.si) if unit and unit.si else None
    for role, pattern in _COMPILED.items():
        if pattern.fullmatch(words):
            if role is Role.WIDTH and by_unit and words == "pulse":
                return by_unit
            # "I (mA)" is no row number, and "Test (V)" no count.
            if role in RESULTS and unit and (unit.written == "%" or heading.endswith(f" {unit.written}")):
                # The A of "Fires A" is a lot.
                return Role.SHARE if unit.written == "%" else role
            return (
                by_unit if by_unit and role not in (*STIMULI, Role.ASIDE, Role.SHARE, Role.COMPUTED) else role
            )
    return by_unit or Role.UNKNOWN


def speaks_of_no_fires(heading: str) -> bool:
    return bool(re.search(r"\b(no|non|not|un|mis)[ _-]?(fire|go)|surviv|fail|dud", heading, re.IGNORECASE))


def known_headings(cells: list[str]) -> int:
    return sum(role_of(cell) is not Role.UNKNOWN for cell in cells)


def names_a_table(headings: list[str]) -> bool:
    """Whether these cells name both a stimulus and what came of it."""
    roles = {role_of(heading) for heading in headings}
    return bool(roles & STIMULI and roles & RESULTS) or {Role.WIDTH, Role.POWER} <= roles
