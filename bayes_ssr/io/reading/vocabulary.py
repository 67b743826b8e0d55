"""The words that people use in headers and cells. Each pattern is for the output of `words`."""

import re
import unicodedata

type Cell = str | float  # a float was stored as a number, so its separators are not in doubt


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def words(cell: Cell) -> str:
    """Lower case and without accents, with any punctuation or spacing as single spaces."""
    text = text_of(cell)
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def _any_of(*patterns: str) -> re.Pattern[str]:
    """As whole words, for `search` as well as `fullmatch`."""
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b")


ROLE_WORDS = {
    **dict.fromkeys(("strength", "strengths", "resistance", "capacity"), "strength"),
    **dict.fromkeys(("stress", "stresses", "load", "loads", "demand"), "stress"),
}

# Headers that mean one thing whatever the column holds.
FIELD_WORDS = {
    "role": ("role", "roles"),
    "value": ("value", "values"),
    "status": ("status", "state", "failed", "is failed", "failure", "event", "f s"),
    "censored": (
        *("censored", "is censored", "right censored", "suspended", "survived"),
        *("runout", "run out"),
    ),
    "removed": ("removed", "removals", "withdrawn"),
    "count": ("count", "counts", "qty", "quantity"),
    "lower": ("lower", "lower bound", "left"),
    "upper": ("upper", "upper bound", "right"),
}
# Taken, in this order, only when no column has the proper name.
STAND_INS = {
    "role": ("type", "group", "variable", "kind", "sample"),
    "value": ("measurement", "time", "life", "lifetime", "hours", "cycles"),
}

_NUMBER = r"(?:total )?(?:number|num|no|nr|n|count|qty|quantity|total)(?: of)?"
_THING = r"(?:unit|item|specimen|sample|part|piece|component|device|observation|case|coupon)"
_THINGS = rf"(?:{_THING}s|pcs|obs|tests|results|values|replicates|repeats|occurrences)"
_PRODUCTS = (
    r"(?:ties|(?:vehicle|engine|motor|machine|system|fan|pump|valve|bearing|tube|module|circuit"
    r"|pack|board|wheel|lamp|bulb|drive|subject|patient|individual|product|article)s)"
)
_BROKE = (
    r"(?:failed|failing|cracked|broken|broke|fractured|ruptured|burst|dead|died|defective|fired"
    r"|leaked|rejected|ausgefallen|gebrochen|defaillant|rompu|fallado)"
)
_FAILURES = (
    r"(?:failures|fails|events|deaths|breaks|breakages|breakdowns|fractures|ruptures|cracks|leaks"
    r"|defects|defectives|rejects|fires|responses|ausfalle|defaillances|fallos|fallas)"
)
_FLAG = r"(?: (?:indicator|ind|flag|code|status|var|variable|type|column|value|y n|yes no))*"
_AGE = r"(?:times?|age|hours|hrs|cycles|days|months|miles|km|value|load|stress|strength|level)"


def _number_that(verbs: str, nouns: str) -> str:
    return (
        rf"(?:{_NUMBER} )?(?:{_THINGS} )?(?:that )?(?:{verbs}|{nouns})"
        rf"(?: (?:{_THINGS}|count|qty|quantity|n|found|observed|in interval))?"
    )


def _end(names: str) -> str:
    return (
        rf"(?:(?:interval|inspection|class|bin|{_AGE}) )?(?:{names})"
        rf"(?: (?:limit|bound|end|endpoint|of interval|inspection|{_AGE}))*"
    )


# Headers that suggest a field, if the content bears them out. The first that matches is taken.
HINTS = {
    "status": _any_of(
        rf"(?:is |has )?(?:{_BROKE}|fail|failure|event|death|fracture|rupture|delta|observed"
        r"|event observed|uncensored)(?: (?:indicator|ind|flag|status|y n|yes no))?",
        r"did (?:it )?(?:fail|break)|ausfall|bruch|defaillance|fallo|falla",
        r"zustand|etat|statut|estado|stato",
        r"(?:\w+ )?(?:status|state)(?: (?:f (?:or )?s|code|flag))?",
        r"f (?:or )?[sc]|fail\w* (?:or )?(?:susp|cens)\w*",
    ),
    "censored": _any_of(
        r"(?:is )?(?:right )?(?:censored|suspended|suspension|susp|survived|survivor|alive|intact"
        rf"|unbroken|unfailed|run ?out|dnf|no failure|not failed|did not fail){_FLAG}",
        r"still (?:running|working|in (?:use|service))|zensiert|durchlaufer|censurado",
    ),
    "censoring": _any_of(
        rf"(?:(?:type|kind) of |right )?(?:cens|censor|censoring|censorship){_FLAG}",
        r"zensierung|censure|censura",
    ),
    "count": _any_of(
        r"freq|frequency|frequencies|multiplicity|tally|occurrences|how many|nobs|case weights?",
        r"(?:observed|absolute) frequency|freq(?:uency)? (?:column|count|variable|of \w+)",
        rf"{_NUMBER} {_PRODUCTS}|{_THINGS} in state|(?:number of )?times (?:observed|seen)",
        r"anzahl|stuckzahl|haufigkeit|effectif|quantite|qte|frequence|cantidad|frecuencia",
        r"quantita|frequenza|quantidade|frequencia|aa?ntal|liczba|количество|数量|個数",
        rf"{_NUMBER} (?:{_THINGS}|(?:{_THINGS} )?(?:in|at|per) (?:state|group|class|interval|bin"
        r"|time|row))",
        rf"(?:{_THING}s?|group|class|bin) (?:count|qty|quantity)|{_THINGS} in (?:group|class|bin)",
        rf"{_NUMBER} (?:observed|found)|total number",
    ),
    "number": _any_of(r"n|nb|nombre|number|num|no|nr|total|sample size|weights?", _THINGS),
    "failures": _any_of(_number_that(rf"{_BROKE}|fail|failure|event|no go|nogo|nok", _FAILURES)),
    "suspensions": _any_of(
        _number_that(
            r"(?:right )?censored|suspended|removed|withdrawn|lost|censor|cens|susp",
            r"suspensions|removals|withdrawals|run ?outs",
        )
    ),
    "survivors": _any_of(_number_that("survived|surviving", "survivors")),
    "passed": _any_of(
        _number_that(
            r"passed|pass|go|ok|good|sound|intact|unbroken|uncracked|unfailed|not \w+ed",
            "passes|successes|non ?failures",
        )
    ),
    "tested": _any_of(
        _number_that("tested|inspected|examined|exposed|sampled|gepruft", "trials|shots|attempts"),
        "out of",
    ),
    "at_risk": _any_of(_number_that("(?:at )?risk|entering|on test", "remaining")),
    "lower": _any_of(
        _end(r"lower|left|low|lo|from|start|begin|beginning|after|lb|l"),
        r"t(?:ime)? ?1|t ?start|t ?[lr]ow|tl|t ?lo|von|untergrenze|debut|desde|inicio",
        r"(?:last|previous) (?:inspected|inspection|good|ok|passed|seen)(?: time)?",
    ),
    "upper": _any_of(
        _end(r"upper|right|high|hi|to|end|stop|finish|before|until|ub|r|u"),
        r"t(?:ime)? ?2|t ?stop|t ?end|t[ru]|t ?hi|state end time|bis|obergrenze|fin|hasta",
        r"first (?:bad|failed)|(?:current|next|this) inspection",
    ),
    "entry": _any_of(
        rf"(?:{_AGE} (?:at|of|on) )?(?:entry|entered|enter)(?: (?:at|{_AGE}))?",
        rf"(?:left )?(?:truncation|truncated|trunc)(?: (?:at|point|{_AGE}))?",
    ),
    "mode": _any_of(
        r"(?:(?:failure|fail|fracture|root|damage) )?(?:modes?|causes?|mechanism|reason)"
        r"(?: (?:of|for) \w+)?(?: (?:code|id|name))?",
        r"(?:failure|fracture|break|defect) (?:type|code|description|location|site|position|origin"
        r"|category|class|surface|appearance|pattern)",
        r"(?:type|location|site) of (?:failure|fracture|break)",
        r"(?:\w+ )?(?:fail\w*|fracture|rupture|break) ?(?:modes?|mechanisms?)(?: \w+)?",
        r"(?:modes?|type|cause) de (?:rupture|ruine|defaillance)|(?:versagens|ausfall)modus",
        r"defect|fm|failed (?:part|component|element)",
        r"(?:ausfall|bruch|versagens)(?:art|ursache|bild)|ursache|modo de fall[ao]",
    ),
    "lot": _any_of(
        r"(?:(?:material|production|prepreg|resin|cast) )?(?:lots?|batch|batches|heat|melt|charge)"
        r"(?: (?:no|nr|number|id|code|name))?"
    ),
    "rank": _any_of(r"ranks?|(?:judge?ment|set) rank|rank in set"),
    "set_size": _any_of("set size"),
}

# Headers of columns that are not fields.
LIFE = _any_of(
    r"(?:\w+ ){1,2}(?:to|until|before|at) (?:first )?(?:fail\w*|crack\w*|rupture|fracture"
    r"|break\w*|event|death|leak\w*|f or s|f s)",
    r"(?:\w+ )?(?:life|lives|lifetimes?|lifespan)(?: \w+)?",
    r"(?:failure|survival|event|rupture) times?",
    r"(?:number of |no of |n )?(?:k|kilo|mega|\w+ )?cycles|ttf|2?nf|futime|endurance",
    r"(?:number of |no of )?(?:reversals|revolutions)|lebensdauer|duree de vie|vida(?: util)?",
)
ELAPSED = _any_of(
    r"times?|age|duration|hours|hrs|days|weeks|months|years|minutes|seconds|miles|mileage|km",
    r"distance|odometer|revolutions|cycles|life|lifetime",
)
FORCE = _any_of(r"force|torque|moment|fmax|f max|pmax|uts|rm|burst(?: pressure)?|breakdown \w+")
AT_FAILURE = _any_of(
    r"fail\w*|break\w*|ultimate|burst\w*|fracture|rupture|uts|rm|pull ?(?:out|off)"
)
TEST_LEVEL = _any_of(r"level|dose|amplitude|height|voltage|pressure|stimulus")
PEAK = _any_of(r"peak|max|maximum|fmax|pmax")
SAYS_COUNTING = _any_of(
    r"count|counts|qty|quantity|n|many|(?:number|num|no|nr) \w+|(?:lot|batch) size", _THINGS
)
WITHSTOOD = _any_of(
    r"survived|withstood|unfailed|without fail\w*|proof (?:load|pressure|test)",
    r"^(?:suspension|censoring|censored|run ?out) (?:times?|hours|cycles)|^suspensions$",
)
INSPECTION = _any_of(r"inspect\w*|read ?outs?")
SAYS_CENSORING = re.compile(r"cens|status|fail|surviv|suspen|run ?out|trunc")
MAY_BE_STATUS = _any_of(
    r"outcome|result|results|code|flag|indicator|disposition|type|kind|category|ending"
)
IDENTIFIER = _any_of(
    r".*\b(?:id|ident|identifier|identification|serial|sn|s n|name|label|tag|ref|reference|index"
    r"|idx|order|sequence|seq|barcode|file|filename|uuid|rownames|designation)\b.*",
    r"(?:\w+ )+(?:no|nr|number|num)|unnamed \d+|\w*nummer|numero|muestra|eprouvette|campione",
    rf"(?:test )?(?:{_THING}|test|run|trial|row|obs|subject|patient|replicate|rep|repeat|probe"
    r"|point|set|cycle|record|line|asset|product)(?: code)?",
)
BOOKKEEPING = _any_of(
    r"operators?|technician|tech|tester|inspector|engineer|analyst|user|initials|by|who|person",
    r"lab|laboratory|machine|rig|frame|station|stand|fixture|instrument|equipment|channel|bench",
    r"shift|project|customer|client|job|standard|method|colou?r|position|location|side|slot|inst",
    r"prufer|bediener|bearbeiter|operateur|operador|operatore|technicien|load cell|gage|sensor",
    # These could begin the name of a measurement, so they count only as the whole header.
    r"^(?:op|oper|author|owner|staff|student|worker|team|crew|examiner|observer|assessor|appraiser"
    r"|experimenter|researcher|supervisor|reviewer|approver|witness|responsible|checked|signed"
    r"|approved|verified|department|dept|building|company|facility|room|room temp\w*|ambient"
    r"|ambient \w+|wo|po|report|page|sheet|rev|revision|tray|box|rack|shelf|quarter)$",
)
DATE = _any_of(r"date|datum|timestamp|datetime|year|month|week|weekday|day|clock|tested on")
NOTE = _any_of(r"notes?|comments?|remarks?|description|observations?|details|bemerkung\w*")
SIZE = _any_of(r"(?:gauge |gage |specimen |test |stressed )?(?:length|size|volume|area)")
DIMENSION = _any_of(
    r"width|thickness|diameter|dia|depth|height|radius|span|area|mass|length",
    r"breite|dicke|durchmesser|largeur|epaisseur|ancho|espesor|[abdls]0",
)
PROPERTY = _any_of(
    r"density|modulus|elongation|strain|extension|displacement|deflection|travel|hardness|energy",
    r"yield|offset|stiffness|roughness|reduction|porosity|cost|price|uncertainty|error|tolerance",
    r"stroke|elong|toughness|poisson|shear|content|rp0 2|rp|reh|ys|hv|hrc|hb|slump|dehnung",
    r"spec|lsl|usl|nominal|target|required|requirement|percent|proportion|fraction|probability",
    r"cdf|cumulative|cum|reliability|residual|log|ln|ranks?|hazard|surv|std err|ci|margin",
)
CONDITION = _any_of(
    r"temp|temperature|temperatur|conditions?|conditioning|environment|env|humidity|rh|moisture",
    r"voltage|volts?|kv|current|pressure|speed|rate|frequency|freq|ratio|level|amplitude|dose",
    r"material|alloy|grade|supplier|vendor|manufacturer|plant|site|design|model|variant|version",
    r"treatment|trt|rx|arm|sex|gender|age|group|subset|series|panel|orientation|direction|layup",
    r"coating|finish|process|cure|configuration|config|load case|lot|batch|heat|category|quality",
    r"surface|species|shape|geometry|maker|brand|source|region|country|city|family|lubricant|block",
)

# Cells.
MISSING = frozenset(("", "na", "n a", "nan", "null", "none", "missing"))  # * - and . have no words
OPEN_END = MISSING | {"inf", "infinity", "open"}
FAILED = _any_of(
    rf"f|fail|failure|{_BROKE}|observed|uncensored|not censored|complete|event|death|break",
    r"fracture|rupture|breakdown|failures|ausfall|bruch|defaillance|fallo|falla|guasto|отказ|失效",
)
SURVIVED = _any_of(
    r"censored|censor|cens|susp|suspended|suspensions?|surviv(?:e|ed|or|ors|al|ing)|run ?outs?|dnf",
    r"(?:did not|didn t|not|no|non|without|never) (?:yet )?(?:fail|break|broke|fractur|crack"
    r"|ruptur|burst|event)\w*|unfailed|unbroken|nonfailure",
    r"still (?:running|working|operating|alive|intact|ok|good|going|in (?:service|use)|on test)",
    r"test (?:was )?(?:stopped|ended|terminated|suspended|end)|lost to follow up",
    r"end of (?:test|study|observation|follow up)|non rompue?|sans rupture|sin (?:rotura|fall[ao])",
    r"durchlaufer|zensiert|(?:kein|ohne) (?:bruch|ausfall)|nicht (?:gebrochen|ausgefallen)",
    r"censure|censura[dt]o|删失",
)
# These mean a survivor in a column that is known to hold a status, and may not elsewhere.
STILL_GOING = _any_of(
    r"intact|intakt|uncracked|running|working|operating|operational|functioning|alive|active",
    r"in (?:service|use|operation|progress)|on test|ongoing|healthy|undamaged|no damage",
    r"removed|withdrawn|discontinued|terminated",
)
MAY_HAVE_SURVIVED = _any_of(r"ok|okay|pass|passed|good|go|eot|nf|ro|no|complete|completed")
CUT_SHORT = _any_of(
    r"stopped|halted|aborted|interrupted|discontinued|terminated|withdrawn|intact|held|withstood",
    r"(?:removed|taken) (?:from|off|at|after) \w+|limit reached|reached (?:the )?limit",
    r"ongoing|in progress|undamaged|^no damage$|lower bound|timed? ?out|^(?:r ?o|n ?b|nf)$",
    r"(?:machine|rig|frame|load cell) (?:capacity|limit|range|max\w*)",
)
WAY_OF_FAILING = _any_of(
    r"ductile|brittle|adhesive|cohesive|mixed|shear|tension|tensile|compression|buckling|fatigue",
    r"wear|corrosion|delamination|pull ?out|cone|cup|splitting|crushing|necking|stripp\w+|tear",
    r"grips?|jaws?|tabs?|gau?ge|middle|cent(?:re|er)|top|bottom|edge|thread|head|shank|weld|haz",
)
KIND_OF_FAILURE = re.compile(r"crack|fractur|ruptur|burst|leak")  # the stems of words for "failed"
# As the reason why a unit left service, these are not failures.
NO_FAULT = _any_of(
    r"^(?:no|not|non|without|keine?|aucune?|sans|sin|ningun[ao]?|nessun[ao]?)\b.*",
    r"scheduled|planned|preventi?ve|preventative|routine|overhaul|maintenance|retired|sold|upgrade",
)
NOT_VALID = _any_of(r"invalid|not valid|void|exclude[d]?|discard\w*|omit\w*|do not use|ignore[d]?")
VALIDITY = _any_of(r"(?:is )?(?:valid|validity|invalid|included?|excluded?|use|keep|outlier)")
STATISTICS = {
    "mean": _any_of(
        r"mean|average|averages|avg|ave|x ?bar|mittelwert|moyenne|promedio|^media$|среднее|平均\w?"
    ),
    "sd": _any_of(
        r"sd|s d|std|(?:st|std|standard) ?dev\w*|standardabw\w*|stabw|ecart type",
        r"desv\w* (?:est|tip|pad)\w*|^sigma$|ско|標準偏差|标准差",
    ),
    "total": _any_of(r"totals?|sub ?total|sum|summe|gesamt"),
    "median": _any_of("median"),
    "other": _any_of(r"cv|c v|cov|c o v|coef\w* (?:of )?var\w*|variance|rsd|sem|st\w* err\w*"),
    "min": _any_of(r"min|mini|minimum|minimo|lowest|smallest|мин|最小\w?"),
    "max": _any_of(r"max|maxi|maximum|maximo|highest|largest|макс|最大\w?"),
    "count": _any_of(r"count|n(?: \d+)?"),
}
