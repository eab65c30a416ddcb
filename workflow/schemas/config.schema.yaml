$schema: https://json-schema.org/draft/2020-12/schema
title: sensorsite config
type: object
additionalProperties: false
required: [studies]
properties:
  studies:
    description: The studies, as a list. Each needs a name, paths, train and test.
    type: array
    minItems: 1
    items:
      description: A study needs a name, paths, train and test.
      type: object
      additionalProperties: false
      required: [name, train, test]
      properties:
        name:
          description: The study's title and its folder under results/, of 1 to 100 characters.
          type: string
          minLength: 1
          maxLength: 100
        paths:
          description: Files, folders or globs, relative to the folder that the run starts in.
          type: array
          minItems: 1
          items: {type: string}
        demo:
          description: In place of paths, the synthetic city.
          type: object
          additionalProperties: false
          properties:
            size: {enum: [paper, tiny], default: paper}
            seed: {type: integer, minimum: 0, default: 0}
        download:
          description: In place of paths, a file to fetch, and the git blob id that it must have.
          type: object
          additionalProperties: false
          required: [url, git_blob]
          properties:
            url: {type: string, pattern: '^https?://'}
            git_blob: {type: string, pattern: '^[0-9a-f]{40}$'}
        variable: {description: Optional where the files hold one obvious temperature., type: string}
        units: &units {description: "The units of the values in the files, where they give none or wrong ones.", type: string}
        region:
          type: object
          additionalProperties: false
          properties:
            bbox:
              description: Give west, south, east and north, in degrees.
              type: array
              minItems: 4
              maxItems: 4
              items: {type: number, minimum: -360, maximum: 360}
            polygons: {description: A GIS layer of polygons., type: string}
            land: {description: Keep land cells only., type: boolean}
            urban: {description: Keep cells of urban land use only., type: boolean}
            boundary_cells: {description: Rows and columns to drop at each edge., type: integer, minimum: 0}
        geo_em: {description: A geo_em file with the coordinates or land use that the output lacks., type: string}
        spin_up_hours: {description: Hours to drop from the start of a run., type: number, minimum: 0}
        stations: {description: "The stations' coordinates, for a table of readings that has none.", type: string}
        tables:
          description: Settles what a table leaves ambiguous.
          type: object
          additionalProperties: false
          properties:
            encoding: {type: string}
            day_first: {type: boolean}
            decimal: {enum: [".", ","]}
            timezone: {description: 'Write a name, or an offset in quotes: "-07:00".', type: string, x-text-only: true}
            step_minutes: {description: The step that the readings are aligned to., type: number, exclusiveMinimum: 0}
            skip_rows: {description: "Give the number of lines above the headings, or a list of lines.", type: [integer, array], minimum: 0, items: {type: integer, minimum: 1}}
            heading_rows: {description: "Give the number of rows of headings, or 0.", type: integer, minimum: 0, maximum: 19}
            delimiter: {description: Give one character., type: string, minLength: 1, maxLength: 1}
            time_format: {description: 'Write it in quotes, as in "%d.%m.%Y %H:%M".', type: string, pattern: "%"}
            station_from: {enum: [file, above]}
            missing: &codes {description: "Give a code, or a list of them.", type: [string, number, array], items: {type: [string, number]}}
            where: {description: "Give headings with the values to keep.", type: object, additionalProperties: *codes}
            units: {description: "Give units by quantity or heading.", type: object, additionalProperties: {type: string}}
            columns:
              description: Give each role the heading of its column, or that column's number.
              type: object
              additionalProperties: false
              properties:
                station: &column {type: [integer, string], minimum: 1}
                site: *column
                name: *column
                latitude: *column
                longitude: *column
                time: *column
                date: *column
                zone: *column
                value: *column
                units: *column
                noise: *column
                cost: *column
                weight: *column
                year: *column
                month: *column
                day: *column
                hour: *column
                minute: *column
                day_of_year: *column
                parameter: *column
                air_temperature: *column
                dew_point: *column
                relative_humidity: *column
                mixing_ratio: *column
                specific_humidity: *column
                pressure: *column
                eastward_wind: *column
                northward_wind: *column
                wind_speed: *column
                precipitation: *column
        train: &period
          description: Give [start, end] in UTC, or a list of such ranges.
          type: array
          minItems: 1
        test: *period
        simulated: {description: "Write false if the field itself was measured, as by a station network.", type: boolean}
        keep_flagged: {description: "Write true to design on the measured readings that the checks flag, too.", type: boolean}
        observations: &observations {description: "A table of real stations' readings of any times, with their coordinates.", type: string}
        simulation_error: &simulation_error
          description: "Give the simulation's RMSE against real stations, or both its parts: {lasting: 0.8, varying: 1.2}."
          type: [number, object]
          minimum: 0
          additionalProperties: false
          required: [lasting, varying]
          properties:
            lasting: {type: number, minimum: 0}
            varying: {type: number, minimum: 0}
        existing: {description: A table of the sensors that stand already., type: string}
        sensor_noise: &noise {description: "A new sensor's rating, as a standard deviation.", type: number, minimum: 0, default: 0.0}
        constraints:
          type: object
          additionalProperties: false
          properties:
            allow: {description: Polygons that new sensors must lie in., type: string}
            exclude: {description: Polygons that new sensors must stay out of., type: string}
            candidates: {description: A table of the only sites that new sensors may take., type: string}
            min_distance_km: {description: The least distance from a new sensor to any other., type: number, minimum: 0}
            costs: {description: "One cost for all sites, or a table of costs by cell.", type: [number, string], minimum: 0}
            budget: {description: The most that the new sensors may cost together., type: number, minimum: 0}
        weights: {description: "A table, GIS layer or grid of how much accuracy matters in each cell.", type: string}
        target_rmse: {description: The RMSE that the network should reach., type: number, exclusiveMinimum: 0}
        extreme_error: &extreme {description: Errors larger than this are extreme., type: number, exclusiveMinimum: 0, default: 1.0}
        previous: {description: "Give the folder of an earlier design, such as results/STUDY/recommended.", type: string}
        remove: {description: How many sensors to give up., type: integer, minimum: 1}
        also:
          description: "List the further variables, as in [relative_humidity, {variable: wind_speed, importance: 2}]."
          type: array
          maxItems: 20
          items:
            description: "Give a name, or {variable: NAME, importance: 2}."
            type: [string, object]
            minLength: 1
            additionalProperties: false
            required: [variable]
            properties:
              variable: {type: string, minLength: 1, maxLength: 100}
              importance: {description: The first variable has an importance of 1., type: number, minimum: 0, maximum: 1000000}
              units: *units
              sensor_noise: *noise
              extreme_error: *extreme
              simulation_error: *simulation_error
              observations: *observations
  strategies:
    description: List each strategy once.
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: string}  # the names are those of sensorsite.design.registry
    default: [mil, mil_empirical, uniform, lhs, mes, imse]
  sensors: &sizes
    description: List each network size once, existing sensors included.
    type: array
    minItems: 1
    uniqueItems: true
    items: &size
      description: A network has 1 to 500 sensors; for more, split the region into several studies.
      type: integer
      minimum: 1
      maximum: 500
    default: [6, 15]
  seeds: {description: Give the number of runs of each optimised strategy., type: integer, minimum: 1, maximum: 1000, default: 3}
  random_seeds: {description: Give the number of runs of uniform and lhs., type: integer, minimum: 1, maximum: 1000, default: 10}
  models:
    description: List each model once.
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: string}  # the names and the default are those of sensorsite.models.registry
  spatial_kernel: {enum: [matern12, matern32, matern52, deep, gibbs], default: matern32}
  short_term_kernel: {enum: [matern12, matern32], default: matern12}
  likelihood: {enum: [gaussian, heteroscedastic, student_t, poisson], default: gaussian}
  engine: {enum: [jax, bayesnewton], default: jax}
  device: {enum: [auto, gpu, cpu], default: auto}
  max_steps: {description: The most steps that one optimisation may take., type: integer, minimum: 1, default: 2000}
  dask_scheduler: {description: The address of a dask.distributed scheduler for preprocessing., type: string}
  experiments:
    description: The paper's experiments to run and to add to the report.
    type: array
    uniqueItems: true
    items: {enum: [all, sweeps, joint, existing_sensor, deep_kernel, simulator_error]}
    default: []
  experiment_settings:
    type: object
    additionalProperties: false
    default: {}
    properties:
      sweeps:
        type: array
        minItems: 1
        items: *sizes
        default: [[5, 15, 25, 35], [3, 6, 9, 12, 15]]
      sensors:
        <<: *size
        default: 9
      simulator_error:
        type: object
        additionalProperties: false
        default: {}
        properties:
          days: {type: number, exclusiveMinimum: 0, default: 7}
          space: &positives
            type: array
            minItems: 1
            uniqueItems: true
            items: {type: number, exclusiveMinimum: 0}
            default: [0.1, 1.0]
          time:
            <<: *positives
            default: [1.0, 36.0]
          variances:
            <<: *positives
            default: [0.1, 1.0, 4.0]
          replications: {type: integer, minimum: 1, maximum: 100, default: 10}
