# The settings once a preset is filled in. The names of solvers, data sets and densities are
# checked in config.py, since they come from the code.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  preset: {type: string}
  experiments:
    type: array
    minItems: 1
    uniqueItems: true
    items: {enum: [regpath, mixtures, reference]}
  solvers: &names
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: string}
  datasets:
    type: array
    minItems: 1
    items:
      type: [string, object]
      required: [path, loss]
      additionalProperties: false
      properties:
        name: {type: string, minLength: 1}
        path: {type: string}
        target: {type: string}
        loss: {enum: [Leastsquares, Logistic, Squaredhinge]}
        ignore: {type: array, items: {type: string}}
  calibration: {enum: [cv, fixed]}
  folds: {type: integer, minimum: 2}
  points: &count {type: integer, minimum: 1}
  repeats: *count
  densities: *names
  protocol: {enum: [published, literal]}
  mixture_size: {type: array, minItems: 3, maxItems: 3, items: *count}
  instances: *count
  first_seed: {type: integer, minimum: 0}
  shuffle_seed: &seed {type: [integer, "null"], minimum: 0}
  subset_seed: *seed
  subset_fraction: {type: number, exclusiveMinimum: 0, maximum: 1}
  time_limit: {type: number, minimum: 0.001, maximum: 1000000}
  relative_gap: {type: number, minimum: 0, maximum: 1}
  memory_limit: *count
  batch_size: *count
