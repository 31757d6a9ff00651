"""The words that all readers know, by language. `symbols` belong to no language.

They are written as `words` leaves them: in lower case, without accents or punctuation, and with
Greek letters spelt out. Units are in `units.py`.
"""

from jaxfatigue.io.words import anywhere, first, whole, word

_NUMBERED = r"( (id|no|nr|n|number|nummer|name|ref|code))?"
_LOG = r"(log|log10|lg|ln)? ?"

# Outcomes of tests and inspections

RUNOUT = word(
    en=r"run ?outs?|ran out|r ?o|(right )?censored|suspended|suspension|surviv\w+|intact|dnf|"
    r"(test )?(stopped|discontinued|interrupted|aborted)|un(broken|failed|cracked)|"
    r"(no|not|non|did not|didn t|without) (fail|br[eo]|fract|crack)\w*|still running",
    de=r"durchl(a|ae)ufer|dl|(kein|ohne) bruch|o b|ungebrochen|nicht gebr\w*|abgebrochen|zensiert|"
    r"ue?berlebt|durchgelaufen|kein anriss",
    fr=r"(non|pas de|sans) (romp|rupt|cass)\w+|censuree?s?|survie|arrete?|interrompue?",
)
FAILURE = word(
    en=r"fail(ed|ures?)?|fractured?|broken?|break|cracked|ruptured?|event|uncensored",
    de=r"bruch|gebrochen|ausfall|ausgefallen|versagen|anriss",
    fr=r"rompue?s?|cassee?|defaillance",
)
FRACTURE = FAILURE | anywhere(de="bruch|riss")
CRACK = word(en="crack")
RUNOUT_CODE = whole(en="right", symbols="s|c|d|nr")
FAILURE_CODE = whole(en="exact|observed", symbols="f|b|r")
NEGATION = word(en="no|not|non", de="nein|nicht|keine?|ohne", fr="sans|pas")
YES = whole(en="true|t|yes|y", de="ja|j|wahr", fr="oui|vrai", symbols="1|x")
NO = whole(en="false|no|n", de="nein|falsch", fr="non|faux", symbols="0")
INVALID = anywhere(en="invalid|not valid", de="ungue?ltig|nicht gue?ltig", fr="non val(id|abl)e")
VALID = word(en="valid|usable|included?", de="gue?ltig", fr="val(id|abl)e")
DISOWNED = INVALID | word(
    en=r"exclude[d]?|discard(ed)?|disregard(ed)?|omit(ted)?|ignored?|void|outlier|do not use|"
    r"retest(ed)?|re tested|(grip|tab|fixture|thread) failure|(failed|failure|broke) (in|at) "
    r"(the )?(grips?|tabs?|fixture|threads?)",
    de=r"ausreisser|verworfen|einspann\w+|hochgesetzt",
    fr=r"exclue?|aberrante?",
)
_FLAWS = r"(crack(s|ing)?|(crack (like )?)?indications?|defects?|flaws?|findings?|anomal(y|ies))"
_SEEN = r"( (was |were )?(found|detected|seen|noted|observed|recorded|reported|visible|present))?"
NOTHING_FOUND = whole(
    en=r"(nothing|none|nil|(no|nil|free (of|from))( (relevant|recordable|reportable|significant|"
    rf"visible|apparent|linear|surface( breaking)?|fatigue|evidence of|signs? of))* "
    rf"({_FLAWS}|damage))"
    rf"{_SEEN}|nothing to report|(crack )?not (found|detected|seen)|undetected|uncracked|"
    r"(crack|defect) free|non ?relevant indications?|no detection|clear|miss(ed)?|negative",
    de=r"(keine?|ohne) (risse?|befunde?|(registrierpflichtigen? )?anzeigen?)|nichts?( gefunden)?|"
    r"rissfrei|befundfrei",
    fr=r"rien( a signaler)?|non detectee?|(pas d|pas de|aucune|sans) (fissure|indication)s?",
    symbols=r"n ?d|nf|o ?b|r ?a ?s|n ?[rs] ?i( ?s)?|nri?d|nrif|n ?[asv] ?d|ndd|ndf|ncf|nff",
)
# An accepted weld may still have had a small indication, so this says less than the above.
ACCEPTED = whole(
    en=r"accept(ed|able)?|acc|pass(ed)?|o ?k|sat(isfactory)?|"
    rf"no (rejectable|unacceptable) {_FLAWS}",
    de="i ?o|in ordnung",
    fr="conforme|acceptee?",
)
FOUND = whole(
    en=r"(crack )?(found|detected|seen)( (but )?(not (sized|measured)|unsized))?|hit|cracked|"
    r"not (sized|measured)|unsized|((crack( like)?|linear|relevant|recordable|reportable|"
    rf"acceptable|rejectable|fatigue|toe|surface) )*(crack(s|ing)?|indications?|defect|flaw){_SEEN}"
    r"( reject(ed)?)?|reject(ed|able)?|rej|not (accept(ed|able)|ok)|unacceptable",
    de=r"(riss )?gefunden|riss|(riss)?anzeige|n ?i ?o",
    fr=r"(fissure )?detectee?|fissure|non conforme|refusee?",
)
# Of an inspection. In a table of trials it is the inspector who failed.
REJECTED = whole(en="fail(ed)?|unsat(isfactory)?|positive", symbols="nok")
VERDICT = whole(en="acc(ept(ed)?)? (or )?rej(ect(ed)?)?|pass (or )?fail", symbols="a r")
NOT_INSPECTED = whole(
    en=r"not (inspected|examined|tested|done|accessible|checked|performed|carried out)|no access|"
    r"inaccessible|skipped|pending|deferred|postponed",
    de=r"nicht (geprue?ft|zugae?nglich)",
    fr=r"non (controlee?|inspectee?|accessible)",
    symbols=r"n ?a|nan|",
)
REPAIR = anywhere(
    en=r"repair|\bground\b(?! (level|floor))|\bgrind|re ?weld|replace|renew|stop ?(hole|drill)|"
    r"\bblend|\bream|peen(ed|ing)|goug|crack removed",
    de=r"reparatur|repariert|instand|(aus|be)(ge)?schl[ei]+f|ersetz|getauscht|abgebohrt|"
    r"nach ?geschweisst",
    fr=r"repar(ee?|ation)|meul[ea]|remplace|ressoud",
).unless(
    anywhere(
        en=r"\b(no|not|without) (yet )?(been )?(repair|ground|grind|replace)|"
        r"\b(repair|grinding|replacement)s? (is )?(not (required|needed|necessary)|unnecessary)",
        de=r"\b(keine|nicht|ohne) repar",
        fr=r"\b(non|sans|pas de) repar",
    )
)
_MENDED = r"(crack|indication|defect|flaw|weld|toe|joint|part|component|member|hole|riss|naht)s?"
_BEFORE_REPAIR = rf"(({_MENDED}|the|was|were|has|been|fully|now|then|found|wurde|fissure) )*"
# A whole clause, so that "anode replaced" and "replaced probe" are none.
REPAIRED = whole(
    en=rf"{_BEFORE_REPAIR}(repaired|ground|re ?welded|replaced|renewed|blended|reamed|gouged|"
    r"(?<=crack )removed|removed by grinding|(repair|grinding) (done|completed?|carried out|made))",
    de=rf"{_BEFORE_REPAIR}(repariert|instand ?gesetzt|ausgeschliffen|ersetzt|(aus)?getauscht|"
    r"nach ?geschweisst)",
    fr=rf"{_BEFORE_REPAIR}(reparee?|meulee?|remplacee?|ressoudee?)",
    then=rf"( (out|flush|smooth|away|oversize|ok|{_MENDED}))*( (by|to|with|per|as per|using) .*)?",
)
# It may be an order as well as a record.
NAMES_A_REPAIR = whole(
    en=r"((weld|grind|grinding) )?repair( (weld|by \w+))?|grind(ing)?( out)?|re ?weld(ing)?|"
    r"replace(ment)?",
    de="reparatur|instandsetzung|ausschleifen",
    fr="reparation|meulage|remplacement",
)
PLANNED = word(
    en=r"to (be|do|repair|grind|replace)|recommend\w*|requir\w*|req d|need\w*|pending|schedul\w*|"
    r"plan(ned)?|propos\w*|due|will|shall|should|must|await\w*|defer\w*|advis\w*|consider|next|if|"
    r"outstanding|tbc|tbd",
    de="empfohlen|erforderlich|geplant|soll|muss|wird|zu",
    fr="a (reparer|meuler|remplacer|faire)|prevue?|recommandee?",
)
REPLACED = anywhere(en="replaced|renewed", de="ersetzt|getauscht", fr="remplace")
NO_ACTION = first(
    en=r"no|not|none|nil|nfa|ok|accept\w*|monitor\w*|re ?(inspect|check|test)\w*|inspect\w*|"
    r"report\w*|record\w*|leave|left|use as is|continue\w*|return\w* to service|"
    r"(repair|grinding|replacement) (is )?not",
    de="keine?|nicht|beobachten",
    fr=r"aucune?|non|surveill\w*",
)
DETAIL_OF_REPAIR = REPAIR & word(en="depth|length|cost|by|no|number|ref|procedure")
BEFORE_A_REPAIR = word(en=_FLAWS, de=r"riss\w*|anzeige", fr="fissures?") | whole(
    en=rf"{_BEFORE_REPAIR}(excavated|removed|dressed|cut out|drilled|sized|measured)"
)
NO_REPAIR = whole(en="no (repair|(further )?action)( required| needed)?|monitor(ed|ing)?")
DONE = word(en="taken|done|performed|completed|carried out|made", de=r"durchgefue?hrt\w*")
REPAIR_DATE = whole(
    en="(date (of )?)?(repair(ed)?|replace(d|ment))( (date|on))?",
    de="reparatur(datum)?|repariert( am)?",
    fr="(date de )?reparation",
)
# The crack may still be there, or the repair was an earlier one.
DOUBTFUL_REPAIR = word(
    en=r"part(ial(ly)?|ly)|remain\w*|still|temporar\w*|unsuccessful|incomplete|but|previous(ly)?|"
    r"earlier|already|last (year|time)|adjacent|not (fully )?(removed|cleared)",
    de="teilweise|provisorisch",
    fr=r"partiel\w*|provisoire",
)
DITTO = whole(en="ditto|do|same|as above", de="dto|dito", fr="idem", symbols="")  # or only signs

# Rows and columns that hold no data

SUMMARY = first(
    en=r"(geometric |grand |sub ?)?(totals?|sum|mean|geomean|average|avg|median|std|stdev|"
    r"standard ?deviation|(fatigue|endurance) (limit|strength)|fat class)",
    de=r"summe|gesamt|mittelwert|standard ?abweichung|dauerfestigkeit",
    fr=r"somme|moyenne|ecart type",
) | whole(en="(min|minimum|max|maximum)( values?)?|count", de="mittel|mw|ø")
SUM = whole(en="(grand |sub ?)?totals?|sum", de="(zwischen)?summe|gesamt", fr="somme")
SUM_OR_MEAN = SUM | whole(en="(geo(metric)? ?)?mean|average|median", de="mittelwert", fr="moyenne")
FOOTER = whole(en="elem|node|value|at( element| node)?|int( pt)?")  # under a solver's extremes
ROW_NUMBER = whole(
    en=r"index( level \d+)?|idx|unnamed \d+|(record|scan)( id)?|rec ?nbr|sample|row|no|id", de="nr"
)
REMARK = anywhere(
    en="note|remark|comment|descri|observ", de="bemerk|kommentar|hinweis", fr="remarque"
)
CLERICAL = anywhere(
    en=r"date|time|inspect|method|operator|technique|signed|report",
    de="datum|prue?f",
    fr="controleur|operateur",
)
UNIT = whole(en=r"(\w+ )?(units?|uom)", de="einheit", fr="unite")
SI_UNITS = word(en="si units|units?( system)? (si|mks)")
LOGARITHM = word(symbols=r"(log(10|e)?|lg|ln)[ns]?")

# Stresses and loads

STRAIN = anywhere(en="strain", de="dehnung", fr="deformation", symbols="epsilon")
_STRESS = anywhere(en="stress", de="spannung", fr="contrainte", symbols=r"sigma|\btau\b") | STRAIN
STRESS = _STRESS | whole(symbols=r"(delta ?|d)?s ?(a|r|o|max|amp|range)?")
# Fields of a finite-element result. Solvers' symbols may have a step or a place after them.
DISPLACEMENT = anywhere(
    en=r"\bdisp|deflection",
    de="verschieb|verformung",
    fr="depl",
    symbols=r"^u( ?[xyz\d]+| ?sum| magnitude)?$",
)
STRAIN_FIELD = (
    STRAIN
    | word(symbols="eps[a-z]?")
    | first(symbols=r"([lmp]?e|ep(s|el|pl|to|th)?)(\d*|[xyz]{2})|peeq")
)
NO_STRESS = (
    STRAIN_FIELD
    | DISPLACEMENT
    | anywhere(en="temperatur|velocit|reaction|energy|safety factor|factor of safety")
    | word(en="(nd)?temp|force?s?|moments?|ids?", de="kraft")
    | whole(en="error|thickness|failure (share|density)|element|material", de="dicke")
    | first(symbols=r"(nt|rf)\d*|[mn] ?[xy12]{2}")
).unless(anywhere(en="stress", de="spannung", fr="contrainte", symbols="sigma"))
PRINCIPAL = anywhere(en="princ", de="haupt")
FORCE = word(en="force|torque|moment", de="kraft", fr="effort")
_LOAD = FORCE | word(en="loads?", de="last(en)?", fr="charges?")
NAMES_A_LOAD = _LOAD | first(symbols="(delta )?f ?(a|m|o|u|max|min|mean)?")
LOAD = (
    _LOAD
    | anywhere(en=r"amplitude|\brange\b", de="schwingbreite", fr=r"\betendue\b")
    | whole(symbols=r"delta f|f ?(a|max)")
)
PEAK_TO_PEAK = anywhere(
    en=r"peak (to )?peak|\bpk? pk?\b|max min|double amp",
    de="doppelamp|spitze spitze",
    fr="crete a crete",
    symbols=r"^2 ?(s|sigma) ?a\b",
)
AMPLITUDE = anywhere(
    en=r"amplitude|\bamp\b|alternat",
    de="ausschlag",
    fr="alternee",
    symbols=r"\b(s|f|sigma|epsilon) ?a\b",
)
RANGE = anywhere(en="range", de="schwingbreite", fr="etendue", symbols=r"\bdelta|\b(ds|s ?r)\b")
HALF = anywhere(en="half|semi", de="halb", fr="demi")
PEAK = anywhere(en="max|peak", de="oberspannung")
_LOW = word(en="mean|min|minimum", de="mittel|mittlere", fr="mini|minimale|moyenne")
MEAN_OR_MINIMUM = (
    whole(symbols=r"(s|f|sigma) ?(m|u|min|mean|moy)")
    | anywhere(de=r"(mittel|unter)(spannung|last|kraft)")
    | whole(en="mean|min|minimum", de="mittel|mittlere", fr="mini|minimale|moyenne")
    | ((_STRESS | _LOAD) & _LOW).unless(anywhere(en="max"))
)
LEAST = word(
    en="min|minimum|valley",
    de=r"unter\w+",
    fr="mini|minimale",
    symbols="[sf] ?(min|u)|sigma ?(min|u)",
)
ANY_MEAN = anywhere(en="mean", de="mittel", fr="moyenne")
MEAN = anywhere(
    en=r"^((stress|strain|load|cycle) )?(mean|average( [a-z]{2,3})?$)",
    de="^mittel",
    fr="^((contrainte|valeur) )?moyenne",
    symbols=r"^(s|sigma) ?(m|mean)\b",
)
MAXIMUM = first(
    en=r"(stress |s ?|sigma ?)?max(imum)?|peak(?! (to )?peak)|upper stress",
    de="oberspannung|so|sigma o",
    fr=r"contrainte max\w*",
)
MINIMUM = first(
    en=r"(stress |s ?|sigma ?)?min(imum)?|valley|trough|lower stress",
    de="unterspannung|su|sigma u",
    fr=r"contrainte min\w*",
)
RATIO = anywhere(
    en=r"\bratio", de="verh(a|ae)ltnis", fr=r"\brapport", symbols=r"min (s|f|sigma)? ?max$"
) | whole(symbols=r"r( ?(value|wert|factor|s|sigma|epsilon))?")
STRESS_RATIO = whole(
    en=r"(r |stress |load )?ratio( r)?|r (value|factor)",
    de="r wert",
    fr=r"rapport( de \w+)?( r)?",
    symbols="r",
    then="( s?min s?max)?",
) | anywhere(de="spannungsverh")
# Beside R, a table may have the ratio of amplitude to mean, or of the stress to the strength.
RATIO_OF_EXTREMES = (
    STRESS_RATIO
    | word(en="(stress|strain|load|force|cycle) ratio", de=r"(last|dehnungs)verh\w+", symbols="r")
    | anywhere(symbols=r"min (s|f|sigma)? ?max$")
).unless(word(en="amplitude|ultimate|strength|biaxial(ity)?", symbols="a|uts|su|rm|max (s|f) ?min"))
INFINITE = whole(en="inf(inity|inite)?", de="unendlich", fr="infini")
OTHER_RATIO = anywhere(en="aspect|poisson", symbols=r"^(r|s) .*\bmm ?2?$|^s n$")
# What stands beside a stress or a life in a table of tests, and must not be taken for it.
PROPERTY = anywhere(
    en=r"residual|ultimate|yield|proof|tensile strength|static|concentration|intensity|cluster|"
    r"modul|\brate\b|limit\b|target|planned|relie[fv]|gau?ge\b|frequen|per (s|sec|second|min)\b|"
    r"predict|\bid\b|\bindex|(level|stress) (no|nr|number)\b",
    de="festigkeit|grenz",
    symbols=r"\b(uts|rm|rp|re)\b",
)
# A stress, but not the one that the cycles apply.
OTHER_STRESS = anywhere(
    en=r"yield|ultimate|proof|allowable|residual|hydrostatic|\bratio\b|triaxial|concentration",
    de="eigenspannung|zulassig|streck|festigkeit",
    fr="residuelle|admissible|limite",
)
# Words in brackets that describe a quantity, and are not its unit.
QUALIFIER = word(
    en=r"amp(litude)?|range|max(imum)?|min(imum)?|mean|peak( to peak)?|nom(inal)?|net|gross|local|"
    r"hot ?spot|notch|structural|eq(uivalent)?|von|mises|tresca|principal|abs(olute)?|"
    r"av(g|e|erage|eraged)( \d+)?|unaveraged|top|bottom|measured|applied|true|total|half|"
    r"tension|compression|bending|axial|shear|stress|depth|length|in|class|bin|centre|center",
    de=r"brutto|netto|nenn\w*|schwingbreite|gemessen",
    fr=r"nominale|en",
    symbols=r"delta|sigma|[sf] ?(a|m|r)?|2? ?[ac]|r \d+( \d+)?|loc \d+|sn?eg|spos|[xyz]{2}",
)

# Tables of tests

LIFE = anywhere(
    en=r"cycle|\b[km]?cyc\b|\blife|\blives|reversals|^endurance$",
    de=r"zyklen|(last|schwing)spiel|lastwechsel|lebensdauer|^(lw|ssz)$",
    fr="duree de vie",
    symbols=rf"^{_LOG}2? ?n( ?(f|exp|fail\w*)| [rb])\b",
)
OTHER_LIFE = anywhere(en="pre ?crack|design|calculated|estimated", de="berechnet", fr="calcule")
LIFE_SYMBOL = anywhere(symbols=rf"^{_LOG}2? ?n\b(?! (o|of|specimens?)\b)")
REVERSALS = anywhere(en=r"reversals(?! 2$)|half cycles", de="halbzyklen", symbols="^2 ?n")
NOT_CYCLES = word(
    en=r"(h|hrs?|hours?|min|minutes|s|sec|seconds|days|weeks|months|years|km|blocks|flights)$",
    de="(stunden|std|tage|jahre)$",
    fr="(heures|jours|ans)$",
) | word(en="in (hours|minutes|seconds|days|years)")
STOP = RUNOUT | word(en=r"limit|max\w*|stop\w*|up to|after|beyond|over|under", de=r"grenz\w*|ab")
# The only words that may stand beside a scale. "Run-out at 1e7" or "to 1000 µm" is not one.
BESIDE_SCALE = FAILURE | word(
    en=r"in|of|to|number|no|fatigue|life|lives|count|\w*(cyc|reversal)\w*",
    de=r"bis|lw|anzahl|\w*(zyklen|spiel|wechsel|dauer)\w*",
    fr="des?|en|a|la|nombre|duree|vie",
    symbols=r"x|2? ?nf?|f",
)
THOUSANDS = word(
    en=r"thousands?|kilo\w*|k ?cyc\w*",
    de=r"tausend\w*|tsd|k ?(zyk|lw)\w*",
    fr="milliers?",
    symbols="kc?|000s?",
)
MILLIONS = word(en=r"millions?|mill|mega\w*|m ?cyc\w*", de="millionen|mio", symbols="mc?")
SPELT_SCALE = word(
    en="thousands?|millions?", de=r"tausend\w*|tsd|millionen|mio", fr="milliers?", symbols="kcycles"
)
CIRCUMSTANCE = word(en="mode|type|location|site|origin|position|date|time", de="ort")
STATUS = (
    RUNOUT
    | FAILURE
    | word(en=r"status|state|outcome|result|cens\w*|flag", de="ergebnis", fr="statut|etat|resultat")
)
SPECIMEN_COUNT = whole(
    en=r"counts?|quantity|qty|(number|no|n) of (specimens|tests)",
    de=r"anzahl(( der)? (proben|tests))?|probenanzahl",
    fr=r"nombre( de? (eprouvettes|essais|specimens|tests))?|effectif",
)
MAY_COUNT = word(
    en=r"freq|number|num|specimens|tests|replicates|weight", de=r"stuck\w*|proben", fr="nb"
).unless(word(symbols="hz"))
# Conditions of testing. Other labels are judged by the lives of their groups alone.
CONDITION = word(
    en=r"material|series|batch|lot|group|temp|environment|detail|condition|treatment|surface|"
    r"orientation|alloy|grade",
    de="werkstoff|reihe|gruppe|zustand",
    fr="materiau|serie|groupe",
    symbols="kt",
) | anywhere(en="temperatur", symbols="^t o c$")

# Cracks and their inspections

_NOT_A_CRACK = anywhere(
    en=r"criti|initial|width|thick|error|accura|uncert|limit|rate|increm|specimen|plate|gauge|"
    r"increase|growth|remaining|ligament|^(hole|weld|bolt|grain|leg|probe) (size|depth)|"
    r"water|grind|repair|excavat|(attachment|weld|scan|inspected|tested|leg) length",
    de="kriti|anfang|breite|dicke|zuwachs",
    fr="epaisseur",
    symbols=r"\bd ?n\b|delta|\blog|\bln\b|\ba w\b",
)
LENGTH = anywhere(en="length", de="lae?nge", fr="longueur")
DEPTH = anywhere(en="depth", de="tiefe", fr="profondeur")
SIZE_SYMBOL = anywhere(symbols=r"^(half |crack )?2? ?a\b")
BARE_SIZE = whole(en="crack|reading")
SIZE = (
    LENGTH
    | DEPTH
    | SIZE_SYMBOL
    | anywhere(en="size", de="grosse", fr="taille")
    | whole(en="crack|reading|measured|measurement", then="( (in )?[cμu]?m+)?")
).unless(_NOT_A_CRACK)
# Only these words, since a log may also have the length of the weld or of the scan.
CRACK_LENGTH = whole(
    en=r"((crack|indication|ind|defect|flaw|surface|measured|total|overall|full|max(imum)?) )*"
    r"(length( of (the )?(crack|indication|defect|flaw))?( (l|2 ?c))?|2 ?c|l)",
    de="(riss|anzeigen|fehler)?lae?nge( (l|2 ?c))?",
    fr="longueur( (de (la )?fissure|d indication))?",
    then=r"( (in )?([cμu]?m+|in(ch(es)?)?|mils?))*",
)
# Any other length may be the size a, as laboratories use the word.
SEEN_LENGTH = word(
    en="indication|ind|surface|total|overall|full", de="anzeigenlae?nge", symbols="2 ?c"
)
LENGTH_BY_DEPTH = word(en="l(ength)? ?(x|by)? ?d(epth)?", de="l(ae?nge)? ?x? ?t(iefe)?")
DEPTH_BY_LENGTH = word(en="d(epth)? ?(x|by)? ?l(ength)?", de="t(iefe)? ?x? ?l(ae?nge)?")
NAMED_A = word(symbols="(length|lae?nge|longueur) a")
GROWTH_RATE = word(symbols="da( ?dn)?")
TIP_TO_TIP = word(symbols="2 ?a")
WHOLE_LENGTH = word(en="total|overall|full", symbols="2 ?c")
RELATIVE = anywhere(en=r"relativ|\bratio\b|normali[sz]ed", de="bezogen|normiert")
WAS_FOUND = first(en="(crack )?(found|detected|hit|indication)", de="gefunden", fr="detectee?")
INSPECTION_RESULT = (
    WAS_FOUND
    | VERDICT
    | whole(
        en="((inspection|ndt|nde|ndi|test) )?(result|status|outcome|finding|verdict|disposition)s?",
        de="befund|(pruf)?ergebnis",
        fr="resultats?",
    )
)
HIT = first(
    en="hits?|found|detected|detection|result|outcome",
    de="gefunden|ergebnis",
    fr="resultat|detectee?",
)
SIGNAL = word(en=r"signals?|response|amplitude|voltage|a ?hat", de=r"\w*signal\w*", fr="reponse")
NO_SIGNAL = whole(en="no (signal|response)|(below |in )?(the )?noise", de="kein signal")
SATURATED = whole(en="sat(urated|uration)?|off ?scale", de="ue?bersteuert", fr="sature")
HIT_CODE, MISS_CODE = whole(symbols="h"), whole(symbols="m")
TRIAL_COUNT = whole(
    en=r"counts?|misses|trials|quantity|(number|no|n) of \w+", de="anzahl", fr="nombre"
)
NOT_AN_AGE = anywhere(
    en=r"since (the )?(last|prev)|\bbetween|increment|interval|remaining|\bnext\b|\bper\b",
    de=r"seit (der )?letzte|\brest",
    fr="depuis (la )?derni|restants",
    symbols="^delta",
)
IN_SERVICE = whole(
    en=r"((date|year) (of )?)?(in service( since)?|install(ed|ation)|commission(ed|ing)|built|"
    r"opened|"
    r"entry into service|start( of service)?|service start)( (date|year))?",
    de="inbetriebnahme|baujahr",
    fr="mise en service",
)
_OTHER_TIME = IN_SERVICE | word(
    en=r"next|due|repair\w*|replaced|report\w*|sign\w*|issued?|calibrat\w*|design|man|labou?r|"
    r"duration|limit",
    de=r"nae?chste\w*|reparatur\w*",
    fr="prochaine?|reparation",
)
INSPECTION_DATE = (
    word(en="date|datetime|timestamp", de=r"\w*datum") | whole(en="inspected( on)?|when")
).unless(_OTHER_TIME)
OF_INSPECTION = anywhere(en="insp|exam|test|survey", de="prue?f", fr="controle")
YEARS = word(en="years?|yrs?", de=r"\w*jahre?", fr="ans|annees?").unless(_OTHER_TIME)
HOURS = word(en="hours?|hrs?|h$|e?fh|tsn", de=r"\w*stunden|std", fr="heures").unless(_OTHER_TIME)
FLIGHTS = word(en="flights|landings|fc|csn", de="flue?ge|landungen", fr="vols").unless(_OTHER_TIME)
FLIGHT_CYCLES = word(en="(flight|aircraft|airframe) cycles")
LOAD_CYCLES = word(en="(load|stress) cycles", de=r"(last|schwing)\w+")
SCF = whole(en="(hot ?spot )?scf|stress concentration( factor)?( scf)?", de="formzahl")
WALL_THICKNESS = whole(
    en="((plate|wall|member|nominal) )?thickness( t)?|thk|wt",
    de="(blech|wand)?dicke",
    fr="epaisseur",
)
_CRACK_SIZE = "( (crack|flaw|defect))? (size|depth)"
INITIAL_SIZE = whole(en=f"initial{_CRACK_SIZE}", de="anfangsrisstiefe", symbols="a ?0|eifs")
CRITICAL_SIZE = whole(en=f"critical{_CRACK_SIZE}", de="kritische risstiefe", symbols="a ?crit")
LOCAL_STRESS = word(en="hot ?spot|local|notch|structural")
GEOMETRY_FACTOR = first(symbols="y|f|beta|β") | anywhere(
    en="factor", de="faktor", fr="facteur"
).unless(anywhere(en="^(stress )?intensity", de="^spannungsintens", fr="intensite"))
PART = whole(
    en=r"(test )?(component|specimen|sample|part|member|coupon|panel)s?",
    de="bauteil|probe|prufling",
    fr="(composant|piece|eprouvette)s?",
    then=_NUMBERED,
)
SPECIMEN = word(
    en="specimens?|samples?|coupons?|replicates?", de="probe|prufling", fr="eprouvettes?"
)
PLACE = whole(
    en="crack|flaw|defect|location|position|site|weld|joint|hole|detail|side|bridge|structure|"
    "girder|aircraft|asset|tail|registration|node|brace|stiffener|fastener",
    de="riss|stelle|naht",
    fr="fissure|soudure",
    then=_NUMBERED,
)
LABEL = whole(
    en="id|name|no|test|item|unit|serial|tag|label|curve|replicate",
    de="nr",
    fr="nom",
    then=_NUMBERED,
)
CASE = whole(
    en="(load )?case|design|variant|option|scenario",
    de="(last)?fall|variante|bezeichnung",
    fr="cas",
    then=_NUMBERED,
)
METHOD = anywhere(en=r"method|technique|\b(ndt|nde|ndi)\b|inspection type", de="verfahren|prufart")
PERSON = word(en="inspector|operator|technician|by|initials|signed", de="prue?fer", fr="controleur")
NAMES_THE_METHOD = whole(
    en=r"((inspection|insp|test|exam(ination)?|nd[tei]) )?(method|technique)( used)?|nd[tei]|"
    r"(inspection|nd[tei]) type|type of inspection",
    de="(prue?f)?(verfahren|methode)|prue?fart",
    fr="methode( de controle)?",
)
_TESTING = "( (inspection|test(ing)?|examination))?"
SAME_METHODS = [  # the names of each
    whole(en="visual", de="sicht(prufung)?", fr="visuel", symbols="v ?t", then=_TESTING),
    whole(en="eddy currents?", de="wirbelstrom", symbols="e ?t|e ?c( ?[it])?", then=_TESTING),
    whole(en="ultrasonics?", de="ultraschall", symbols="u ?t", then=_TESTING),
    whole(en="(dye |liquid )?penetrant", fr="ressuage", symbols="p ?t|[dl]pi", then=_TESTING),
    whole(en="mag(netic)? particle", fr="magnetoscopie", symbols="m ?t|m ?p ?i", then=_TESTING),
]
METHOD_NAME = whole(
    en="(close|general) visual|x ray",
    symbols="rt|fpi|[hl]fec|bhec|acfm|paut|tofd|[cgd]vi|fmd"
    + "".join(f"|{one.pattern}" for one in SAME_METHODS),
)
BESIDE_A_METHOD = word(
    en="results?|findings?|status|outcome|crack|indication|depth|length|size|in(ch(es)?)?|by",
    de="befund|ergebnis|(riss)?(tiefe|lae?nge)",
    fr="resultats?|profondeur|longueur",
    symbols="[cμu]m|mm",
)
ACTION = anywhere(en=r"\baction|repair", de="massnahme|reparatur", fr="reparation")
# What makes one place worse than another under the same load.
SEVERITY = anywhere(
    en=r"concentration|magnifi|amplifi|(safety|load|partial|impact) factor",
    de="formzahl|kerbzahl",
    symbols=r"\b(scf|daf|k ?t|k ?f|m ?k)\b",
)

# Tables of counted cycles and of damage

CYCLE_RANGE = anywhere(
    en="range|amplitude|alternating", de="schwingbreite|ausschlag", fr="etendue"
) | first(symbols=r"(delta |d)(s|sigma)|(s|sigma) ?a")
CYCLE_STRESS = first(en="stress|strain", de="spannung", fr="contrainte").unless(
    word(en=r"(max|min|mean|peak)\w*|ratio", fr="moyenne")
)
CUMULATIVE = anywhere(
    en=r"\b(ac)?cum|exceed", de=r"\b(ak)?kum|summen|ue?berschreit", fr="depassement"
)
CLASS = word(en="bin|class|level|index", de="klasse|stufe", fr="classe")
ALLOWABLE = anywhere(
    en=r"failure|allow|endur|permiss|\blife\b|damage", de="ertragbar|zulassig", symbols=r"^n f\b"
)
CYCLE_COUNT = first(
    en="number|occurrences|frequency(?! hz)", de="anzahl|hae?ufigkeit", fr="nombre", symbols="n|ni"
) | word(en="counts?|[km]?cycles|reversals", de=r"(last|schwing)spiel\w*|\w*zyklen\w*|lastwechsel")
PLAIN_COUNT = whole(en="count")
SHARE = first(en="share|fraction|proportion|probability|percent(age)?", de="anteil")
PER_PERIOD = {  # with its days
    word(en="(per|a|each) (year|annum|yr|a)|annual(ly)?|yearly|(cycles|count|n) (year|yr|a)|p a",
         de=r"(pro|je|\w*(spiele|zyklen|wechsel)|anzahl) jahr|jae?hrlich",
         fr="(par|cycles) an(nee)?"): 365.25,
    word(en="(per|a|each) month|monthly|(cycles|count|n) month",
         de="(pro|je) monat", fr="par mois"): 365.25 / 12,
    word(en="(per|a|each) week|weekly|(cycles|count|n) week",
         de="(pro|je) woche", fr="par semaine"): 7.0,
    word(en="(per|a|each) day|daily|(cycles|count|n) (day|d)",
         de="(pro|je) tag|tae?glich", fr="par jour"): 1.0,
    word(en="(per|an|each) (hour|hr|h)|hourly|(cycles|count|n) (hour|hr|h)",
         de="(pro|je) stunde", fr="par heure"): 1 / 24,
}  # fmt: skip
PER = word(
    en=r"per(?! (class|bin|level|range|row|cent))|(in|over) \d+ \w+",
    de="(pro|je)(?! (klasse|stufe))",
)
CYCLE_NUMBER = whole(en="cycle (no|nr|number|id|index)|number")
TIMING = word(en="start|end|begin|index|idx|period", de="beginn|ende", fr="debut|fin")
LOAD_CASE = word(en="case|vehicle|event|name|description", de="lastfall|fahrzeug", fr="cas")
REPEATS = word(
    en="repeats?|repetitions?|multiplier|weight(ing)?|blocks|flights", de="wiederholungen"
)
FROM = first(en="from", de="von")
TO = first(en="to", de="nach")
FROM_TO = anywhere(en=r"\bfrom\b.*\bto\b|^(from|to)\b", de=r"\bvon\b.*\bnach\b|^(von|nach)$")
DATE = first(en="date|day|time|timestamp|datetime", de="datum|tag|zeit", fr="jour")
YEAR, MONTH = whole(en="year", de="jahr", fr="annee"), whole(en="month", de="monat", fr="mois")
DAY = anywhere(en="^da[ty]", de="^tag", fr="^jour")
PERIOD = whole(en="years?|months?|weeks?|hours?", de="jahr|monat|woche")
DAMAGE = anywhere(en="^(daily )?damage", de="^schadigung", fr="^dommage")
COVERAGE = anywhere(en=r"coverage|availab|uptime|^duration|^hours", de="^dauer|verfugbar")
NO_ZONE = first(
    en=r"total|sum|index|unnamed \d+|year|month|week|weekday|temp(?!l)\w*", de="summe|gesamt"
) | whole(en="no|mean|average|max(imum)?|min(imum)?|std", de="nr")
SENSOR = whole(
    en="zone|sensor|channel|(strain )?gau?ge",
    de="kanal|messstelle|dms",
    fr="capteur|jauge",
    then="( (name|id|no|nr))?",
)

# Tables of element stresses

VOLUME = first(
    en=r"(e|i|element |elem |cell |elemental )?(vol|volu|volumes?)", de="(element ?)?volumen"
) | whole(symbols=r"v( [cm]?m ?3)?")
AREA = first(en=r"(element |cell |face |surface )?area", de="flache", fr="aire|surface mm ?2")
FRACTION = word(en="fraction|ratio|density")
EQUIVALENT_STRESS = anywhere(
    en=r"stress|mises|severity",
    de="spannung",
    fr="contrainte",
    symbols=r"seqv|\beqv\b|\bs?vm\b|tresca",
) | whole(symbols=r"s|sigma|s1", then="( [kmg]?pa)?")
MISES = anywhere(en="mises|equivalent|principal")
POLAR_STRESS = first(en="(s|sigma|stress) ?(radial|hoop|axial|theta|rr|tt|rz|rt|tz)")
PRINCIPAL_STRESSES = [whole(symbols=rf"(s|sigma) ?{i}", then="( [kmg]?pa)?") for i in "123"]
COORDINATES = [
    whole(en=rf"((cent\w*|coord\w*) ?)?{axis}( (cent|coord|loc)\w*)?", then="( ([cm]?m|in))?")
    for axis in "xyz"
]
ELEMENT = whole(
    en="element|elem|cell|id|eid|label",
    de="elementnummer",
    fr="maille",
    then="( ?(id|no|nr|number|label))?",
)
INTEGRATION_POINT = whole(
    en=r"int|int(eg\w*)? ?(pt|pnt|point)|(gauss|section) ?point|ip|gp|point|node( label)?",
    de="integrationspunkt",
    then=_NUMBERED,
)
OF_INTEGRATION_POINT = first(symbols="ivol")
OF_ELEMENT = first(
    en=r"(element|elem|cell|elemental) ?(vol|area)\w*", de="elementvolumen", symbols="evol|volu"
)
MATERIAL = first(en="mat(erial)?", de="werkstoff", fr="materiau")
THICKNESS = anywhere(en=r"thick|^sth\b", de="dicke", fr="epaisseur")
INSTANCE = anywhere(en=r"instance|^(part|body)( name| id)?$")
STEP = first(
    en="(load |time )?step|frame|increment|substep|time|load ?case|subcase|case|mode|output set|lc",
    de="lastfall|lastschritt",
    fr="cas de charge|instant",
)

# Records of samples

TIME = word(
    en="time|timestamp|datetime|date|elapsed(?! cycles)|epoch",
    de="datum|(uhr|lauf|mess|versuchs|prue?f|test)?zeit|zeitstempel",
    fr="temps|heure|horodatage",
) | whole(symbols="t( m?s)?|secs?|seconds")
DATE_OR_STAMP = anywhere(en="dat|stamp", de="stempel")
NO_READING = whole(
    en=r"n ?a|null|none|nil|missing|invalid|err(or)?|(over|under) ?(flow|load|range)?|ovl|offline|"
    r"out of range|disconnected|not connected|no (data|signal|value)|burnout|off ?scale",
    de=r"ungue?ltig|ue?berlauf|kein (wert|signal)",
    fr="invalide|hors (plage|ligne)",
)
LOG_ENTRY = whole(
    en="(comment|remark|note|event|mark(er)?|message|alarm|status|flag)s?",
    de="bemerkung(en)?|kommentar|ereignis",
    fr="(commentaire|remarque)s?",
)
IDENTIFIER = word(en="(name|id|no)$", de="nr$")
CHANNEL_UNIT = whole(en="[vy] ?units?( label)?")
# A line of headings has none of these as a column of its own.
LINKING_WORD = whole(en="of|at|the|by|with|from|was|for", de="mit|von|der|bei", fr="du|avec|par")
# A setting above the samples that says what they are.
NAMES_THE_SIGNAL = SENSOR | UNIT | whole(en="signal( name)?|name", symbols="sg|ch")
AVERAGE = word(en="avg|ave|average|mean|med|median", de="mittel(wert)?|^mw", fr="moy(enne)?")
SCATTER = word(
    en="std|stdev|rms|pk? pk?|peak to peak", de="stabw|effektivwert", fr="ecart type|efficace"
)
STATISTIC = (
    AVERAGE | SCATTER | word(en=r"(max|min)(imum)?(?! (prin|shear))|peak|valley", fr="maxi|mini")
)
HISTOGRAM = whole(symbols="hst|rfh")  # Campbell's
FREQUENCY = whole(en="freq(uency)?", de="frequenz", fr="frequence", symbols="f", then=" k?hz")
CYCLE_DETAIL = first(
    en=r"(i )?(start|end)|bin|class|level|block|index|unnamed|no|ratio|r", de="klasse|stufe|nr"
)
NO_GAUGE = anywhere(en=r"temp(?!l)|humid|batt(?!en)", de="feucht", symbols=r"^rh\b")
PEAKS = anywhere(en="peak")
MONTHS = [  # English, German and French begin alike
    anywhere(symbols=f"^({start})")
    for start in [
        "jan",
        "fe[bv]",
        "m(ae?r|rz)",
        "a[pv]r",
        "ma[yi]",
        "jun|juin",
        "jul|juil",
        "aug|aou",
        "sep",
        "o[ck]t",
        "nov",
        "de[cz]",
    ]
]
