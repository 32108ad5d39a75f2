# The words that the reader knows. Case, accents and punctuation do not matter, nor does a unit in brackets.
# Each entry lists words between commas. data.columns, data.sex_codes and data.age_codes outrank all of this.
#
# Languages, in the order of the lines: English; German and Dutch; French; Spanish, Catalan and Portuguese; Italian;
# the Nordic languages and Finnish; Polish, Czech, Slovak, Hungarian and Romanian; Japanese; and then rarer words.

prefecture: >-
  prefecture, region, state, province, territory, county, area, district, country, pref, popname, pop name,
  prefecture name, region name, state name, state territory, municipality, local authority, area name, geo, ref area,
  bundesland, land, kreis, landkreis, gemeinde, kanton, bezirk, gebiet, regio, regio s, provincie, gemeente,
  departement, commune, canton, pays, territoire,
  provincia, provincias, municipio, municipios, comunidad, comunidad autonoma, comarca, pais, regiao, concelho, distrito,
  regione, comune, territorio,
  lan, kommun, kommune, fylke, omrade, landsdel, alue, maakunta, kunta,
  wojewodztwo, powiat, gmina, kraj, okres, uzemi, megye, varmegye, judet,
  都道府県, 都道府県名, 地域, 県, 県名, 市区町村,
  country or area, departements, entidad, entidad federativa, unidade da federacao, geopolitical entity, reference area, maakond, 시도별, 시군구별, 행정구역
sex: >-
  sex, gender,
  geschlecht, geslacht, sexe, sexo, sesso, kon, kjonn, kyn, sukupuoli, plec, pohlavi, pohlavie, nem,
  性別, 性, 男女, 男女別,
  sugu, dzimums, lytis, spol, cinsiyet, пол, 성별, 性别
year: >-
  year, yr, calendar year, period, time, time period,
  jahr, berichtsjahr, jaar, perioden, annee, ano, periodo, anno, ar, aar, tid, vuosi, rok, ev, anul,
  年, 年次, 西暦, 暦年, 年度,
  aasta, gads, metai, leto, godina, yil, год, 연도, 年份
age: >-
  age, ages, age group, age groups, single age, agegrp, agegroup, age class, age band, single year ages,
  five year age groups, ten year age groups,
  alter, altersgruppe, altersgruppen, altersjahre, leeftijd, classe d age, groupe d age, tranche d age,
  edad, grupo de edad, edat, idade, grupo etario, eta, classe di eta, alder, aldersgrupp, aldersgruppe, aldur, ika,
  ikaryhma, wiek, vek, eletkor, korcsoport, varsta,
  年齢, 年齢各歳, 年齢階級, 歳,
  faixa etaria, grupos de edad, vanus, vanuseruhm, vecums, amzius, starost, yas, возраст, 연령, 年龄
deaths: >-
  deaths, death, death count, death counts, number of deaths, dx, ndx, magec, mweek3,
  gestorbene, sterbefalle, sterbefaelle, todesfalle, tote, overledenen, sterfte, sterfgevallen, deces,
  defunciones, muertes, fallecidos, defuncions, obitos, mortes, decessi, morti,
  doda, dode, doede, dodsfall, dodsfald, danir, kuolleet, zgony, zemreli, zomreti, umrti, halalozas, decese,
  死亡数, 死亡者数, 死亡,
  obito, defuncion, defuncoes, todesfaelle, verstorbene, surmad, surnud, mirusie, mirusieji, umrli, умершие, 사망자수
exposure: >-
  exposure, exposures, exposure to risk, population, pop, person years, mid year population, average population,
  mean population, nnx, pjan, d2jan, pjangroup, pjangrp3,
  bevolkerung, bevoelkerung, einwohner, durchschnittsbevolkerung, bevolking, inwoners, population moyenne, habitants,
  poblacion, poblacio, populacao, popolazione, residenti,
  befolkning, folkmangd, medelfolkmangd, folkemengde, middelfolkemengde, folketal, mannfjoldi, vaesto, vakiluku,
  keskivakiluku, ludnosc, obyvatele, obyvatelstvo, stredni stav, nepesseg, populatie,
  人口, 延べ人口, 延べ年数, 曝露人口, 暴露人口, リスク対応生存延べ年数,
  populations, popest, popestimate, inhabitants, wohnbevolkerung, bevolkerungsstand, habitantes, poblacion residente,
  personer, folkemengd, middelfolketal, medelbefolkning, medalmannfjoldi, rahvaarv, rahvastik, iedzivotaji, gyventojai,
  prebivalstvo, население, 인구, 연앙인구, 주민등록연앙인구, 総人口
rate: >-
  rate, rates, mx, nmx, n mx, death rate, death rates, mortality, mortality rate, mortality rates, central death rate,
  sterberate, sterbeziffer, sterftecijfer, taux, taux de mortalite, tasa, tasa de mortalidad, taxa, taxa de mortalidade,
  tasso, tasso di mortalita, dodstal, kuolleisuus, wspolczynnik zgonow, mira umrtnosti,
  死亡率, 中央死亡率,
  deathrate, tasas, taxas, tassi, sterberaten, sterbeziffern, 사망률
# Of dying within the age, which is not a rate.
probability: >-
  qx, nqx, q x, probability of dying, probability of death, death probability, death probabilities,
  sterbewahrscheinlichkeit, sterftekans, quotient de mortalite, probabilidad de muerte, probabilita di morte,
  dodsrisk, dodsrisker, kuolemanvaara,
  死亡確率,
  riesgo de muerte, chance of dying, quotient, dodssannsynlighet, dodshyppighed, probdeath, probability, probabilities,
  risk of death, death risk, quotients, quotients de mortalite, quociente de mortalidade, probabilidad, probabilidades,
  probabilidade, probabilita, sterbewahrscheinlichkeiten, sterftekansen, dodssannsynligheter, danarlikur, 사망확률
# A column of numbers whose measure is given elsewhere: in another column, or in a sheet's or file's name.
value: >-
  value, values, obs value, observation, count, counts, number, n, wert, anzahl, waarde, aantal, valeur, nombre,
  valor, valore, numero, varde, antal, antall, verdi, indhold, arvo, wartosc, liczba, hodnota, pocet, ertek, 値

# Names that count only where no column has a name from above.
weak:
  prefecture: location, place, name, geography, nuts, nuts1, nuts2, nuts3, code, city, town
  year: date, datum, stichtag, zeit, fecha, an, any, ref date
  age: x, years of age
  deaths: d
  exposure: e, p, persons
  rate: m

female: >-
  female, females, women, woman, girls, weiblich, frauen, frau, vrouwen, vrouw, femmes, femme, feminin, mujeres, mujer,
  femenino, dones, mulheres, mulher, feminino, femmine, femmina, donne, kvinnor, kvinna, kvinner, kvinder, kvinde,
  konur, naiset, nainen, kobiety, kobieta, zeny, zena, nok, femei, 女, 女性, 女子,
  fem, weibliches, weibliche, femenina, feminine, naised, sievietes, moterys, zenske, kadin, женщины, 여자
male: >-
  male, males, men, man, boys, mannlich, maennlich, manner, maenner, mann, mannen, hommes, homme, masculin, hombres,
  hombre, varones, masculino, homes, homens, homem, maschi, maschio, uomini, menn, maend, mand, karlar, miehet, mies,
  mezczyzni, mezczyzna, muzi, muz, ferfi, ferfiak, barbati, 男, 男性, 男子,
  masc, mannliches, mannliche, masculina, varon, mehed, viriesi, vyrai, moski, erkek, мужчины, 남자
# Initials are read in pairs, female then male, since M is male beside F and female beside H.
initials: f m, w m, f h, m h, k m, v m, n m, z m, n f

total: >-
  total, totals, grand total, subtotal, sub total, all, both, all ages, all sexes, both sexes, all persons, all years,
  all regions, all states, all prefectures, total all ages, total both sexes, total persons, persons, people, national,
  nationwide,
  insgesamt, gesamt, zusammen, summe, totaal, ensemble, tous ages, les deux sexes, ambos sexos, todas las edades,
  totale, totalt, i alt, ialt, samtliga, bada konen, begge kjonn, alls, yhteensa, ogolem, razem, celkem, spolu, osszesen,
  計, 合計, 総計, 総数, 男女計, 全国, 全年齢,
  any age, all causes, whole country, hela riket, riket, hele landet, koko maa, mannen en vrouwen, ambos os sexos,
  ambos, todos, todas, tous, toutes, kokku, kopa, is viso, skupaj, ukupno, toplam, всего, 계, 전국, unisex
# Beside a word for a total, these make it that of a remainder, as in 'all other causes'.
remainder: >-
  other, others, rest, remaining, except, excluding, without, not, non, andere, sonstige, ubrige, ohne, overige, autres,
  hors, otros, otras, demas, resto, outros, outras, altri, altre, ovriga, andre, muut, その他
unknown: >-
  unk, unknown, not stated, unspecified, ns, age unknown, unknown age, unbekannt, alter unbekannt, ohne angabe,
  onbekend, inconnu, non declare, desconocido, desconocida, no consta, ignorada, ignorado, ignoto, non indicato,
  okand, okand alder, uppgift saknas, ukjent, uoppgitt, uoplyst, ukendt, tuntematon, nieustalony, nezjisteno,
  ismeretlen, 不詳, 年齢不詳,
  no especificado, no especificada, idade ignorada, ign, teadmata

# Before the name of a region that lies within another.
of_which: of which, darunter, dont, waarvan, di cui, heraf, varav, herav, josta, w tym, 再掲
# Labels of versions of one count, which are never to be added.
version: >-
  provisional, preliminary, final, revised, vorlaufig, endgultig, provisoire, definitif, voorlopig, definitief,
  provisorio, provvisorio, definitivo, preliminar, 概数, 確定数
# Figures that stand among the ages, and are no counts.
summary: median, mediana, mean age, average age, age moyen, edad media, eta media, durchschnittsalter, medelalder, 平均年齢

# In age labels. Other words beside a number, such as 'years', are passed over.
under: >-
  under, less than, below, lt, unter, weniger als, jonger dan, onder, moins de, moins d, menos de, menores de, menor de,
  meno di, yngre an, alle, ponizej, mene nez, 未満,
  menor, menores, yngri en, mindre enn, under ett
and_over: >-
  plus, over, older, above, more, up, ge, mehr, alter, daruber, uber, ouder, meer, mas, mais, mes, oltre, piu, aldre,
  eldre, derover, daröver, eldri, yli, enemman, wiecej, vice, viac, felett, peste, 以上,
  fler, flere, mer, vanemad, vanhemmat, idosebb, starsi, older than, и старше, 이상
over: over, above, more than, older than, gt, uber, mehr als, plus de, mas de, mais de, oltre, yli
infant: infant, infants, newborn, sauglinge, zuigelingen, nourrissons, spadbarn
open_age: open ended age class, open ended, open age, open age group, open interval, y open

# Parts of a year: as units of an infant's age, and as names of dimensions that are summed.
hour: hour, hours, stunde, stunden, heure, heures, hora, horas, ore, timmar, 時間
day: day, days, tag, tage, tagen, dag, dagen, dagar, dage, dager, jour, jours, dia, dias, giorno, giorni, vrk, 日
week: week, weeks, woche, wochen, kalenderwoche, weken, semaine, semaines, semana, semanas, settimana, vecka, uke, uge,
  viikko, tydzien, tyden, 週
month: month, months, monat, monate, monaten, maand, maanden, mois, mes, meses, mese, mesi, manad, manader, maned,
  kuukausi, kk, miesiac, mesic, 月, ヶ月, か月
quarter: quarter, quarters, quartal, kwartaal, trimestre, kvartal, neljannes
january: january, jan, januar, januari, janvier, enero, janeiro, gennaio, tammikuu, styczen, leden

# Other figures that stand beside the measures.
life_table: >-
  survivors, life expectancy, expectation of life, life years lived, uberlebende, lebenserwartung, levensverwachting,
  survivants, esperance de vie, supervivientes, esperanza de vida, sobreviventes, esperanca de vida, sopravviventi,
  speranza di vita, kvarlevande, medellivslangd, lifexp, surviving, survival, survie, supervivencia, sopravvivenza,
  uberlebenswahrscheinlichkeit, 生存数, 平均余命
derived: >-
  percent, percentage, per cent, pct, share, ratio, proportion, density, change, growth, lower, upper, lcl, ucl, ci, se,
  confidence, standard error, margin of error, m e, standardised, standardized, adjusted, prozent, anteil, porcentaje
# Dimensions that divide people in some other way than by place or time.
not_region: >-
  cause, causes, icd, chapter, marital, civil, education, ethnicity, ethnic, race, origin, citizenship, nationality, birth,
  born, cohort, variant, scenario, unit, type, status, indicator, measure, statistic, income, occupation, source,
  todesursache, familienstand, staatsangehorigkeit, nationalitat, geburtsjahr, variante, burgerlijke, doodsoorzaak,
  naissance, nationalite, causa, nacionalidad, nacimiento, estado civil, civile, civilstand, sivilstand, dodsorsak,
  fodelsear, kuolemansyy, 死因
cause: >-
  cause, causes, icd, icd10, icd 10, ucod, cod, todesursache, todesursachen, doodsoorzaak, doodsoorzaken, causa, causas,
  dodsorsak, dodsarsak, dodsarsag, kuolemansyy, 死因
# Words that only a part of all deaths would be called by.
disease: >-
  cancer, cancers, neoplasm, neoplasms, tumour, tumours, tumor, tumors, circulatory, cardiovascular, cvd, heart, stroke,
  cerebrovascular, ischaemic, ischemic, respiratory, pneumonia, influenza, copd, digestive, liver, diabetes, endocrine,
  infectious, infections, hiv, tuberculosis, covid, covid19, dementia, alzheimer, mental, nervous, external, injury,
  injuries, accident, accidents, suicide, suicides, self harm, homicide, homicides, assault, overdose, drug, alcohol,
  perinatal, congenital, maternal, ill defined, avoidable, preventable, treatable,
  neubildungen, krebs, kreislaufsystems, atmungssystems, kanker, nieuwvormingen, tumeurs, circulatoire, respiratoire,
  tumores, circulatorio, respiratorio, homicidio, homicidios, suicidio, tumori, tumorer, cirkulationsorganens,
  悪性新生物, 心疾患, 脳血管疾患, 自殺
ill_defined: >-
  ill defined, illdefined, garbage, symptoms, unknown, undetermined cause, unspecified cause, not stated, mal definidas,
  mal definies, sintomas, symptomes, symptome, symptomen, symtom
of_which: of which, including, darunter, davon, dont, waarvan, darav, heraf, hvorav, dos quais, di cui
# The scale of counts. 'Per thousand' is another matter, and is taken out first.
thousands: >-
  thousand, thousands, 000s, in 1000, in 1 000, x 1000, x 1 000, 1000 persons, 1 000 persons, 1000s, ths, tausend, tsd,
  duizend, milliers, en miles, miles de, milhares, migliaia, tusen, tusental, tusinde, tuhatta, tys, 千人
per: per, por, pour, je, pro, pr, par, na

# When in the year a population is counted, as a column, title or file name may say.
mid-year: >-
  mid year, midyear, mid, average, mean, annual average, annual mean, 1 july, july 1, 30 june, june 30, 1 juli, 30 juni,
  1 juillet, 1 de julio, 1 de julho, exposure, exposures, exposure to risk, person years, popest, popestimate, nnx,
  durchschnitt, jahresdurchschnitt, durchschnittsbevolkerung, durchschnittliche, mittlere, gemiddelde, moyenne, media,
  mitad de ano, medelfolkmangd, medelbefolkning, middelfolkemengde, middelfolketal, medalmannfjoldi, keskivakiluku,
  stredni stav, 延べ人口, 延べ年数, 曝露人口, 暴露人口, リスク対応生存延べ年数, 年央人口, 연앙인구,
  주민등록연앙인구, pob mit, mitad
start-of-year: >-
  1 january, 1st january, january 1, january 1st, 1 jan, jan 1, start of year, beginning of year, pjan, d2jan, pjangroup,
  pjangrp3, 1 januar, jahresanfang, 1 januari, 1er janvier, 1 janvier, 1 de enero, 1 enero, 1 de janeiro, 1 gennaio,
  1o gennaio, 1 stycznia, 1月1日,
  first day of the year, first of january, 1 janeiro, 1 gener, 1 de gener, 1 ledna, 1 jaanuar
end-of-year: >-
  31 december, 31st december, december 31, 31 dec, dec 31, end of year, year end, 31 dezember, jahresende, 31 12,
  31 decembre, 31 de diciembre, 31 de dezembro, 31 dicembre, 31 desember, 31 grudnia, 12月31日,
  dec 31st, end of the year, 31 diciembre, 31 dezembro, 31 prosince, arets slut, ultimo

# In number columns. Any other text is refused, until data.symbols says what it stands for.
missing: ['.', '..', '...', '....', '.....', '......', ':', na, n/a, n.a., '#n/a', nan, 'null', none, '#div/0!', not applicable, not available,
  missing, unreliable]
suppressed: [suppressed, confidential, withheld, censored, ': c', geheim, secret, secreto, sekretess, prikket, 秘匿]

# In titles, where a bare 'total' could be of anything.
both_sexes: >-
  both sexes, sexes combined, sexes together, beide geschlechter, les deux sexes, deux sexes, ambos sexos, ambos os sexos,
  bada konen, begge kjonn, 男女計
# In notes, a date beside these is that of something else than the count.
borders: boundaries, boundary, borders, division, subdivision, subdivisions, merged, gebietsstand, indelning, indelningen
updated: update, updated, modified, published, extracted, uppdatering, oppdatering, paivitetty, aktualisiert
