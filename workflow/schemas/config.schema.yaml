$defs:
  Backtest:
    additionalProperties: false
    description: The expanding windows on which models are scored. If no size is set,
      they shrink to fit short data.
    properties:
      protocol:
        default: strict
        description: published lets the paper's models see the test years.
        enum: [strict, published]
        title: Protocol
        type: string
      test_years:
        anyOf:
        - {minimum: 1, type: integer}
        - {type: 'null'}
        default: null
        description: The last years, whose forecasts are scored. Null takes 10.
        title: Test Years
      validation_years:
        anyOf:
        - {minimum: 1, type: integer}
        - {type: 'null'}
        default: null
        description: The years before them, which calibrate the split intervals. Null
          takes 11.
        title: Validation Years
      horizon:
        anyOf:
        - {maximum: 100, minimum: 1, type: integer}
        - {type: 'null'}
        default: null
        description: The longest horizon scored. Null takes 10.
        title: Horizon
    title: Backtest
    type: object
  Batch:
    additionalProperties: false
    description: How many cells of the backtest, and how many regions' paths, one
      job takes. The numbers do not depend on it.
    properties:
      origins:
        anyOf:
        - {const: all, type: string}
        - {minimum: 1, type: integer}
        default: 1
        description: Origins in a job.
        title: Origins
      horizons:
        anyOf:
        - {const: all, type: string}
        - {minimum: 1, type: integer}
        default: 1
        description: Horizons in a job.
        title: Horizons
      regions:
        anyOf:
        - {const: all, type: string}
        - {minimum: 1, type: integer}
        default: 320
        description: The most regions whose paths one job draws.
        title: Regions
    title: Batch
    type: object
  Block:
    additionalProperties: false
    description: Some years, of some regions.
    properties:
      regions:
        default: []
        description: Empty takes them all.
        items: {type: string}
        title: Regions
        type: array
      years:
        description: First and last.
        maxItems: 2
        minItems: 2
        prefixItems:
        - {maximum: 2200, minimum: 1600, type: integer}
        - {maximum: 2200, minimum: 1600, type: integer}
        title: Years
        type: array
    required: [years]
    title: Block
    type: object
  Change:
    additionalProperties: false
    description: A region that was renamed, or merged into another.
    properties:
      old: {description: The name that ends., minLength: 1, title: Old, type: string}
      new: {description: The region that holds it from then on., minLength: 1, title: New,
        type: string}
    required: [old, new]
    title: Change
    type: object
  CohortModels:
    additionalProperties: false
    description: poisson-lee-carter, apc, cbd and m7.
    properties:
      ages:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - {minimum: 0, type: integer}
          - {minimum: 0, type: integer}
          type: array
        - {type: 'null'}
        default: null
        description: The first and last age that they are fitted on. Null takes all
          for the first two, and 55 to 89 for the others.
        title: Ages
    title: CohortModels
    type: object
  ConfidenceSets:
    additionalProperties: false
    description: Model confidence sets.
    properties:
      size: {default: 0.1, description: The size of the test., exclusiveMaximum: 1,
        exclusiveMinimum: 0, title: Size, type: number}
      resamples: {default: 1000, description: Bootstrap resamples., maximum: 100000,
        minimum: 100, title: Resamples, type: integer}
      seed: {default: 0, description: Seed of the bootstrap., minimum: 0, title: Seed,
        type: integer}
    title: ConfidenceSets
    type: object
  DataSettings:
    additionalProperties: false
    description: Where the data come from and how to read them.
    properties:
      where:
        additionalProperties:
          anyOf:
          - {type: string}
          - items: {type: string}
            type: array
        default: {}
        description: Read only these labels of a dimension.
        title: Where
        type: object
      sum:
        default: []
        description: Dimensions to add up, such as marital status.
        items: {type: string}
        title: Sum
        type: array
      causes:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The dimension that holds causes of death.
        title: Causes
      measure:
        anyOf:
        - enum: [deaths, exposure, rate, probability]
          type: string
        - {type: 'null'}
        default: null
        description: What the numbers are, where no heading says so.
        title: Measure
      scale:
        anyOf:
        - {exclusiveMinimum: 0, type: number}
        - additionalProperties: {exclusiveMinimum: 0, type: number}
          propertyNames:
            enum: [deaths, exposure]
          type: object
        - {type: 'null'}
        default: null
        description: Multiply the numbers by this, or only those of one measure. Null
          takes what the file says, or else 1.
        title: Scale
      count_rows: {default: false, description: Each row is one death., title: Count
          Rows, type: boolean}
      header_row:
        anyOf:
        - {maximum: 10000, minimum: 0, type: integer}
        - {type: 'null'}
        default: null
        description: The row of the header, counted from 1, or 0 if there is none.
          Null finds it.
        title: Header Row
      year:
        anyOf:
        - {maximum: 2200, minimum: 1600, type: integer}
        - {type: 'null'}
        default: null
        description: The year of a table that does not state one.
        title: Year
      columns:
        additionalProperties: {type: string}
        default: {}
        description: A column by its name or its position from 1, for each role.
        title: Columns
        type: object
      sex:
        anyOf:
        - enum: [female, male, both]
          type: string
        - {type: 'null'}
        default: null
        description: The sex of data that do not state one.
        title: Sex
      sex_codes:
        additionalProperties:
          enum: [female, male, total, both]
          type: string
        default: {}
        description: What each code in the sex column means.
        title: Sex Codes
        type: object
      age_codes:
        additionalProperties: {type: string}
        default: {}
        description: 'What each age label means: an age or group such as 1-4 or 85+,
          total or unknown.'
        title: Age Codes
        type: object
      decimal:
        anyOf:
        - enum: [., ',']
          type: string
        - {type: 'null'}
        default: null
        description: The decimal mark. Null infers it from the numbers.
        title: Decimal
      encoding:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The text encoding. Null detects it.
        title: Encoding
      sheet:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The worksheet to read. Null reads every one that holds a table.
        title: Sheet
      symbols:
        additionalProperties:
          anyOf:
          - {type: number}
          - {type: 'null'}
        default: {}
        description: The number that each symbol in a number column stands for, or
          null for missing.
        title: Symbols
        type: object
      format:
        default: table
        description: The kind of source. Files of every kind are told apart by their
          content.
        enum: [simulated, table, netcdf, hmd, jmd]
        title: Format
        type: string
      path:
        anyOf:
        - {type: string}
        - items:
            anyOf:
            - {type: string}
            - {$ref: '#/$defs/FileEntry'}
          type: array
        - additionalProperties:
            anyOf:
            - {type: string}
            - {$ref: '#/$defs/FileEntry'}
          type: object
        - {type: 'null'}
        default: null
        description: A file, folder or pattern, a list of them, or a mapping from
          region name to one. Each may have settings.
        title: Path
      years:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - {maximum: 2200, minimum: 1600, type: integer}
          - {maximum: 2200, minimum: 1600, type: integer}
          type: array
        - {const: all, type: string}
        - {type: 'null'}
        default: null
        description: First and last year to use. Null takes the years that every region
          has, and all those that any has.
        title: Years
      max_age: {default: 95, description: Ages from here up form the open group.,
        maximum: 130, minimum: 1, title: Max Age, type: integer}
      exclude:
        default: []
        description: Regions to leave out.
        items: {type: string}
        title: Exclude
        type: array
      ignore:
        default: []
        description: 'Blocks of the data to treat as missing: neither fitted nor scored.'
        items: {$ref: '#/$defs/Block'}
        title: Ignore
        type: array
      merge:
        anyOf:
        - {type: string}
        - items: {$ref: '#/$defs/Change'}
          type: array
        - {type: 'null'}
        default: null
        description: 'Regions that were renamed or merged: a table with the columns
          old and new, or a list of such pairs.'
        title: Merge
      population:
        anyOf:
        - enum: [mid-year, start-of-year, end-of-year]
          type: string
        - {type: 'null'}
        default: null
        description: What the population counts. Null takes mid-year, unless the file
          says otherwise.
        title: Population
      suppressed:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - {maximum: 100, minimum: 0, type: integer}
          - {maximum: 100, minimum: 0, type: integer}
          type: array
        - {type: 'null'}
        default: null
        description: The least and the most that a suppressed count of deaths can
          be. Null infers them.
        title: Suppressed
      cause_groups:
        anyOf:
        - {type: string}
        - additionalProperties:
            items: {type: string}
            type: array
          type: object
        - {type: 'null'}
        default: null
        description: icd10 for its chapters, or a table with the columns group and
          cause, or each group with its causes.
        title: Cause Groups
      groups:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: A table with a column of regions, and one for each higher level
          that gets totals.
        title: Groups
      neighbours:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The regions' outlines, or a table with the columns region and
          neighbour.
        title: Neighbours
      covariates:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: A table with a column of regions, and one of numbers for each
          covariate.
        title: Covariates
      rate_scale:
        anyOf:
        - {exclusiveMinimum: 0, type: number}
        - enum: [log, log10]
          type: string
        default: 1.0
        description: Rates are per this many person-years, or are logarithms.
        title: Rate Scale
      base_url: {default: 'https://www.ipss.go.jp/p-toukei/JMD', description: Where
          the Japanese Mortality Database is served., title: Base Url, type: string}
      prefectures: {default: 47, description: How many regions to simulate., maximum: 100000,
        minimum: 1, title: Prefectures, type: integer}
      seed: {default: 1, description: Seed of the simulation., minimum: 0, title: Seed,
        type: integer}
    title: DataSettings
    type: object
  Factors:
    additionalProperties: false
    description: The functional factor model.
    properties:
      count:
        anyOf:
        - enum: [max, information, gap, ratio]
          type: string
        - {minimum: 1, type: integer}
        default: max
        description: The rule that counts the factors, or a fixed number. max takes
          the largest of the three rules.
        title: Count
    title: Factors
    type: object
  FileEntry:
    additionalProperties: false
    description: An entry of `data.path` with settings of its own.
    properties:
      where:
        additionalProperties:
          anyOf:
          - {type: string}
          - items: {type: string}
            type: array
        default: {}
        description: Read only these labels of a dimension.
        title: Where
        type: object
      sum:
        default: []
        description: Dimensions to add up, such as marital status.
        items: {type: string}
        title: Sum
        type: array
      causes:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The dimension that holds causes of death.
        title: Causes
      measure:
        anyOf:
        - enum: [deaths, exposure, rate, probability]
          type: string
        - {type: 'null'}
        default: null
        description: What the numbers are, where no heading says so.
        title: Measure
      scale:
        anyOf:
        - {exclusiveMinimum: 0, type: number}
        - additionalProperties: {exclusiveMinimum: 0, type: number}
          propertyNames:
            enum: [deaths, exposure]
          type: object
        - {type: 'null'}
        default: null
        description: Multiply the numbers by this, or only those of one measure. Null
          takes what the file says, or else 1.
        title: Scale
      count_rows: {default: false, description: Each row is one death., title: Count
          Rows, type: boolean}
      header_row:
        anyOf:
        - {maximum: 10000, minimum: 0, type: integer}
        - {type: 'null'}
        default: null
        description: The row of the header, counted from 1, or 0 if there is none.
          Null finds it.
        title: Header Row
      year:
        anyOf:
        - {maximum: 2200, minimum: 1600, type: integer}
        - {type: 'null'}
        default: null
        description: The year of a table that does not state one.
        title: Year
      columns:
        additionalProperties: {type: string}
        default: {}
        description: A column by its name or its position from 1, for each role.
        title: Columns
        type: object
      sex:
        anyOf:
        - enum: [female, male, both]
          type: string
        - {type: 'null'}
        default: null
        description: The sex of data that do not state one.
        title: Sex
      sex_codes:
        additionalProperties:
          enum: [female, male, total, both]
          type: string
        default: {}
        description: What each code in the sex column means.
        title: Sex Codes
        type: object
      age_codes:
        additionalProperties: {type: string}
        default: {}
        description: 'What each age label means: an age or group such as 1-4 or 85+,
          total or unknown.'
        title: Age Codes
        type: object
      decimal:
        anyOf:
        - enum: [., ',']
          type: string
        - {type: 'null'}
        default: null
        description: The decimal mark. Null infers it from the numbers.
        title: Decimal
      encoding:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The text encoding. Null detects it.
        title: Encoding
      sheet:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The worksheet to read. Null reads every one that holds a table.
        title: Sheet
      symbols:
        additionalProperties:
          anyOf:
          - {type: number}
          - {type: 'null'}
        default: {}
        description: The number that each symbol in a number column stands for, or
          null for missing.
        title: Symbols
        type: object
      file: {description: 'A file, folder or pattern.', title: File, type: string}
      region:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The region of a file that holds just one.
        title: Region
    required: [file]
    title: FileEntry
    type: object
  Forecast:
    additionalProperties: false
    description: The years beyond the data.
    properties:
      improvement:
        anyOf:
        - {maximum: 0.1, minimum: -0.02, type: number}
        - {type: 'null'}
        default: null
        description: 'For coherent: the long-run yearly fall in national rates, such
          as 0.015. Null lets the data decide.'
        title: Improvement
      catch_up:
        anyOf:
        - {maximum: 0.5, minimum: 0, type: number}
        - {type: 'null'}
        default: null
        description: 'For coherent: the share of a lag behind the leaders that closes
          each year. Null lets it decide.'
        title: Catch Up
      shock_half_life: {default: 1.0, description: 'For coherent: the years in which
          a shock''s excess halves.', exclusiveMinimum: 0, maximum: 100, title: Shock
          Half Life, type: number}
      convergence_half_life: {default: 200.0, description: 'For coherent: the years
          in which a region''s gap to the nation halves.', exclusiveMinimum: 0, title: Convergence
          Half Life, type: number}
      reference:
        default: builtin
        description: 'For coherent: the populations whose long run it learns from.
          builtin, none, or their data.'
        title: Reference
        type: [string, object]
      national:
        default: null
        description: An official projection of the nation's rates, which the regions
          are scaled to add up to.
        type: [string, object, 'null']
      extra_improvement: {default: 0.0, description: 'Added to each year''s fall in
          rates, such as 0.005 for half a point. It tapers from age 85 to 110.', maximum: 0.05,
        minimum: -0.05, title: Extra Improvement, type: number}
      rate_factor: {default: 1.0, description: 'Multiplies every forecast rate, such
          as 0.8 for a fall of 20%.', maximum: 10, minimum: 0.1, title: Rate Factor,
        type: number}
      future_shocks: {default: true, description: Whether the bounds of paths allow
          for pandemics and wars to come., title: Future Shocks, type: boolean}
      horizon:
        anyOf:
        - {maximum: 100, minimum: 1, type: integer}
        - {type: 'null'}
        default: null
        description: How many years to forecast. Null takes the backtest's horizon.
        title: Horizon
      models:
        anyOf:
        - items:
            enum: [twa-owa-ffm, twa-ffm, twa-mfts, median-polish-ffm, naive, lee-carter,
              li-lee, hyndman-ullah, product-ratio, ensemble, national-ratio, coherent,
              poisson-lee-carter, apc, cbd, m7, coda-ffm]
          minItems: 1
          type: array
        - {type: 'null'}
        default: null
        description: The models that get forecast outputs. The others are only backtested.
          Null takes all.
        title: Models
      csv_methods:
        anyOf:
        - items:
            enum: [split-sd, split-quantile, sequential, sequential-constant, adaptive,
              paths]
          minItems: 1
          type: array
        - {type: 'null'}
        default: null
        description: The interval methods in the CSV files. Null takes paths or adaptive
          if the study has it, and else the first.
        title: Csv Methods
      population:
        default: null
        description: A projected population by region, which weighs the totals and
          gives numbers of deaths.
        type: [string, object, 'null']
      variants:
        additionalProperties: {$ref: '#/$defs/Variant'}
        default: {}
        description: The first model under other assumptions, each by its name.
        title: Variants
        type: object
    title: Forecast
    type: object
  Indicators:
    additionalProperties: false
    description: The figures under indicators/.
    properties:
      standard: {default: esp2013, description: 'The standard population: esp2013,
          us2000, who2000, japan2015, or a file with age groups and their people.',
        title: Standard, type: string}
      pool_years: {default: 3, description: 'Direct figures are given for single years,
          and for so many pooled.', minimum: 1, title: Pool Years, type: integer}
      baseline_until:
        anyOf:
        - {type: integer}
        - {type: 'null'}
        default: null
        description: The last usual year, from which excess deaths are expected. Null
          finds the latest shock in the data.
        title: Baseline Until
      since:
        anyOf:
        - {type: integer}
        - {type: 'null'}
        default: null
        description: The base year of change.csv. Null is ten years before the last
          observed one.
        title: Since
      gradient:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The column of data.covariates across which the slope index of
          inequality is taken.
        title: Gradient
      cause_sets:
        additionalProperties:
          items: {type: string}
          type: array
        default: {}
        description: Sums of the causes of data.causes, each by its name. They may
          overlap.
        title: Cause Sets
        type: object
    title: Indicators
    type: object
  Intervals:
    additionalProperties: false
    description: Prediction intervals.
    properties:
      methods:
        default: [split-sd, split-quantile, sequential, sequential-constant]
        description: The methods to compare.
        items:
          enum: [split-sd, split-quantile, sequential, sequential-constant, adaptive,
            paths]
        minItems: 1
        title: Methods
        type: array
      levels:
        default: [0.8, 0.95]
        description: Nominal coverages.
        items: {exclusiveMaximum: 1, exclusiveMinimum: 0, type: number}
        title: Levels
        type: array
    title: Intervals
    type: object
  LifeTables:
    additionalProperties: false
    description: Cohort life tables.
    properties:
      interest: {default: 0.02, description: 'The yearly rate at which annuities are
          discounted, such as 0.02.', maximum: 0.5, minimum: 0, title: Interest, type: number}
    title: LifeTables
    type: object
  Paths:
    additionalProperties: false
    description: The simulated futures of the interval method paths.
    properties:
      count: {default: 1000, description: How many., maximum: 100000, minimum: 20,
        title: Count, type: integer}
      seed: {default: 0, description: They depend on this alone., minimum: 0, title: Seed,
        type: integer}
      keep_rates: {default: false, description: Whether paths.nc holds every path's
          rates too., title: Keep Rates, type: boolean}
    title: Paths
    type: object
  Report:
    additionalProperties: false
    description: The report and the figures.
    properties:
      prefectures:
        default: []
        description: The regions that figures show one by one. Empty takes a large,
          a middling and a small one.
        items: {type: string}
        maxItems: 6
        title: Prefectures
        type: array
      map:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The regions' outlines, as GeoJSON, TopoJSON or a zipped shapefile.
        title: Map
      map_key:
        anyOf:
        - {type: string}
        - {type: 'null'}
        default: null
        description: The property of the outlines that holds the regions, also for
          data.neighbours. Null takes the best fit.
        title: Map Key
    title: Report
    type: object
  Smoothing:
    additionalProperties: false
    description: How each curve is smoothed over age.
    properties:
      method:
        default: auto
        description: auto is poisson for counts and for rates with many zeros, and
          spline otherwise.
        enum: [auto, spline, poisson, none]
        title: Method
        type: string
    title: Smoothing
    type: object
  Variant:
    additionalProperties: false
    description: What a forecast assumes. A variant keeps the study's value of each
      key that it does not state.
    properties:
      improvement:
        anyOf:
        - {maximum: 0.1, minimum: -0.02, type: number}
        - {type: 'null'}
        default: null
        description: 'For coherent: the long-run yearly fall in national rates, such
          as 0.015. Null lets the data decide.'
        title: Improvement
      catch_up:
        anyOf:
        - {maximum: 0.5, minimum: 0, type: number}
        - {type: 'null'}
        default: null
        description: 'For coherent: the share of a lag behind the leaders that closes
          each year. Null lets it decide.'
        title: Catch Up
      shock_half_life: {default: 1.0, description: 'For coherent: the years in which
          a shock''s excess halves.', exclusiveMinimum: 0, maximum: 100, title: Shock
          Half Life, type: number}
      convergence_half_life: {default: 200.0, description: 'For coherent: the years
          in which a region''s gap to the nation halves.', exclusiveMinimum: 0, title: Convergence
          Half Life, type: number}
      reference:
        default: builtin
        description: 'For coherent: the populations whose long run it learns from.
          builtin, none, or their data.'
        title: Reference
        type: [string, object]
      national:
        default: null
        description: An official projection of the nation's rates, which the regions
          are scaled to add up to.
        type: [string, object, 'null']
      extra_improvement: {default: 0.0, description: 'Added to each year''s fall in
          rates, such as 0.005 for half a point. It tapers from age 85 to 110.', maximum: 0.05,
        minimum: -0.05, title: Extra Improvement, type: number}
      rate_factor: {default: 1.0, description: 'Multiplies every forecast rate, such
          as 0.8 for a fall of 20%.', maximum: 10, minimum: 0.1, title: Rate Factor,
        type: number}
      future_shocks: {default: true, description: Whether the bounds of paths allow
          for pandemics and wars to come., title: Future Shocks, type: boolean}
    title: Variant
    type: object
additionalProperties: false
description: A mortflow study.
properties:
  name: {description: Outputs go to results/<name>/., title: Name, type: string}
  data: {$ref: '#/$defs/DataSettings'}
  smoothing:
    $ref: '#/$defs/Smoothing'
    default: {method: auto}
  models:
    default: [twa-owa-ffm, twa-ffm, twa-mfts]
    description: The models to compare.
    items:
      enum: [twa-owa-ffm, twa-ffm, twa-mfts, median-polish-ffm, naive, lee-carter,
        li-lee, hyndman-ullah, product-ratio, ensemble, national-ratio, coherent,
        poisson-lee-carter, apc, cbd, m7, coda-ffm]
    minItems: 1
    title: Models
    type: array
  forecasters:
    default: [ets, arima]
    description: What forecasts the factors. A model that takes a forecaster runs
      once with each.
    items:
      enum: [ets, arima, rwd]
    minItems: 1
    title: Forecasters
    type: array
  factors:
    $ref: '#/$defs/Factors'
    default: {count: max}
  backtest:
    $ref: '#/$defs/Backtest'
    default: {protocol: strict, test_years: null, validation_years: null, horizon: null}
  intervals:
    $ref: '#/$defs/Intervals'
    default:
      methods: [split-sd, split-quantile, sequential, sequential-constant]
      levels: [0.8, 0.95]
  batch:
    $ref: '#/$defs/Batch'
    default: {origins: 1, horizons: 1, regions: 320}
  forecast:
    $ref: '#/$defs/Forecast'
    default:
      improvement: null
      catch_up: null
      shock_half_life: 1.0
      convergence_half_life: 200.0
      reference: builtin
      national: null
      extra_improvement: 0.0
      rate_factor: 1.0
      future_shocks: true
      horizon: null
      models: null
      csv_methods: null
      population: null
      variants: {}
  cohort_models:
    $ref: '#/$defs/CohortModels'
    default: {ages: null}
  paths:
    $ref: '#/$defs/Paths'
    default: {count: 1000, seed: 0, keep_rates: false}
  life_tables:
    $ref: '#/$defs/LifeTables'
    default: {interest: 0.02}
  indicators:
    $ref: '#/$defs/Indicators'
    default:
      standard: esp2013
      pool_years: 3
      baseline_until: null
      since: null
      gradient: null
      cause_sets: {}
  mcs:
    $ref: '#/$defs/ConfidenceSets'
    default: {size: 0.1, resamples: 1000, seed: 0}
  report:
    $ref: '#/$defs/Report'
    default:
      prefectures: []
      map: null
      map_key: null
required: [name, data]
title: Study
type: object
