asyncapi: 3.0.0
info:
  title: vitalgate
  version: "1"
  description: >-
    What a gateway publishes and takes over MQTT 3.1.1. Later releases add fields and names, so
    ignore those that you do not know. mqtt.md explains the meanings.
  license: { name: MIT }
defaultContentType: application/msgpack

servers:
  embedded: { host: "127.0.0.1:1883", protocol: mqtt, protocolVersion: 3.1.1 }

channels:
  wave:
    address: vitalgate/v1/beds/{bed}/{device}/wave/{signal}
    parameters: &signal { bed: {}, device: {}, signal: {} }
    messages: { wave: { payload: { $ref: "#/components/schemas/wave" } } }
  raw:
    address: vitalgate/v1/beds/{bed}/{device}/raw/{signal}
    parameters: *signal
    messages: { raw: { payload: { $ref: "#/components/schemas/raw" } } }
  backfill:
    address: vitalgate/v1/beds/{bed}/{device}/backfill/{signal}
    parameters: *signal
    messages: { backfill: { payload: { $ref: "#/components/schemas/raw" } } }
  average:
    address: vitalgate/v1/beds/{bed}/{device}/average/{signal}
    parameters: *signal
    messages: { average: { payload: { $ref: "#/components/schemas/average" } } }
  beat:
    address: vitalgate/v1/beds/{bed}/{device}/beat/{source}
    parameters: { bed: {}, device: {}, source: {} }
    messages: { beat: { payload: { $ref: "#/components/schemas/beat" } } }
  vital:
    address: vitalgate/v1/beds/{bed}/{device}/vital/{name}
    parameters: &name { bed: {}, device: {}, name: {} }
    messages: { vital: { payload: { $ref: "#/components/schemas/vital" } } }
  event:
    address: vitalgate/v1/beds/{bed}/{device}/event
    parameters: &device { bed: {}, device: {} }
    messages: { event: { payload: { $ref: "#/components/schemas/event" } } }
  alarm:
    address: vitalgate/v1/beds/{bed}/{device}/alarm/{name}
    parameters: *name
    messages: { alarm: { payload: { $ref: "#/components/schemas/alarm" } } }
  status:
    address: vitalgate/v1/beds/{bed}/{device}/status
    parameters: *device
    messages: { status: { payload: { $ref: "#/components/schemas/status" } } }
  gateway:
    address: vitalgate/v1/gateways/{gateway}
    parameters: &gateway { gateway: {} }
    messages: { gateway: { payload: { $ref: "#/components/schemas/gateway" } } }
  jsonVital:
    address: vitalgate/v1/json/{bed}/{device}/vital/{name}
    parameters: *name
    messages:
      vital: { contentType: application/json, payload: { $ref: "#/components/schemas/vital" } }
  jsonAlarm:
    address: vitalgate/v1/json/{bed}/{device}/alarm/{name}
    parameters: *name
    messages:
      alarm: { contentType: application/json, payload: { $ref: "#/components/schemas/alarm" } }
  fhir:
    address: vitalgate/v1/fhir/{bed}/{device}/vital/{name}
    parameters: *name
    messages:
      observation:
        contentType: application/fhir+json
        payload: { $ref: "#/components/schemas/observation" }
  command:
    address: vitalgate/v1/commands/{bed}/{device}
    parameters: *device
    messages:
      command: { payload: { $ref: "#/components/schemas/command" } }
      note: { payload: { $ref: "#/components/schemas/note" } }
  request:
    address: vitalgate/v1/requests/{gateway}
    parameters: *gateway
    messages: { request: { payload: { $ref: "#/components/schemas/request" } } }

operations:
  wave: { action: send, channel: { $ref: "#/channels/wave" }, bindings: &live { mqtt: { qos: 0, retain: false } } }
  raw: { action: send, channel: { $ref: "#/channels/raw" }, bindings: *live }
  average: { action: send, channel: { $ref: "#/channels/average" }, bindings: *live }
  beat: { action: send, channel: { $ref: "#/channels/beat" }, bindings: *live }
  vital: { action: send, channel: { $ref: "#/channels/vital" }, bindings: *live }
  jsonVital: { action: send, channel: { $ref: "#/channels/jsonVital" }, bindings: *live }
  fhir: { action: send, channel: { $ref: "#/channels/fhir" }, bindings: *live }
  event: { action: send, channel: { $ref: "#/channels/event" }, bindings: &sure { mqtt: { qos: 1, retain: false } } }
  backfill: { action: send, channel: { $ref: "#/channels/backfill" }, bindings: *sure }
  alarm: { action: send, channel: { $ref: "#/channels/alarm" }, bindings: &kept { mqtt: { qos: 1, retain: true } } }
  jsonAlarm: { action: send, channel: { $ref: "#/channels/jsonAlarm" }, bindings: *kept }
  status: { action: send, channel: { $ref: "#/channels/status" }, bindings: *kept }
  gateway: { action: send, channel: { $ref: "#/channels/gateway" }, bindings: *kept }
  command: { action: receive, channel: { $ref: "#/channels/command" }, bindings: *sure }
  request: { action: receive, channel: { $ref: "#/channels/request" }, bindings: *live }

components:
  schemas:
    identifier: { type: string, pattern: "^[A-Za-z0-9_-]{1,64}$" }
    counters: { type: object, additionalProperties: { type: integer, minimum: 0 } }
    message:
      type: object
      required: [kind, t, run, seq]
      properties:
        kind: { type: string }
        t: { type: number, description: Unix seconds }
        run: { type: string, description: New at each start of the gateway }
        seq: { type: integer, minimum: 0, description: Counts per topic and run }
    device:
      allOf: [{ $ref: "#/components/schemas/message" }]
      required: [bed, device]
      properties:
        bed: { $ref: "#/components/schemas/identifier" }
        device: { $ref: "#/components/schemas/identifier" }
    wave:
      allOf: [{ $ref: "#/components/schemas/device" }]
      required: [signal, rate, channels, unit, data]
      properties:
        signal: { $ref: "#/components/schemas/identifier" }
        rate: { type: number, exclusiveMinimum: 0, description: "Hz, as measured" }
        channels: { type: array, minItems: 1, items: { type: string } }
        unit: { type: string }
        data:
          type: string
          format: binary
          description: msgpack bin of little-endian float32, sample by sample; NaN where unknown
    raw:
      allOf: [{ $ref: "#/components/schemas/wave" }]
      properties:
        nominal_rate: { type: number, description: "Hz, as the device was set" }
        device_t: { type: number, description: The first sample's time by the device's clock }
    average:
      allOf: [{ $ref: "#/components/schemas/wave" }]
      required: [beats, marks]
      properties:
        beats: { type: integer, minimum: 1 }
        marks: { type: object, additionalProperties: { type: number }, description: Seconds from t }
    beat:
      allOf: [{ $ref: "#/components/schemas/device" }]
      required: [source]
      properties:
        source: { type: string, examples: [ecg, ppg, fetal, maternal] }
        label: { type: [string, "null"], examples: [normal, ventricular, supraventricular] }
    vital:
      allOf: [{ $ref: "#/components/schemas/device" }]
      required: [name, value, unit, quality]
      properties:
        name: { $ref: "#/components/schemas/identifier" }
        value: { type: [number, "null"], description: Null when it cannot be trusted }
        unit: { type: string }
        quality: { type: number, minimum: 0, maximum: 1 }
        label: { type: [string, "null"] }
    event:
      allOf: [{ $ref: "#/components/schemas/device" }]
      required: [name]
      properties:
        name: { $ref: "#/components/schemas/identifier" }
        replayed: { type: boolean }
      additionalProperties: true
    alarm:
      allOf: [{ $ref: "#/components/schemas/device" }]
      required: [name, state, priority, category]
      properties:
        name: { $ref: "#/components/schemas/identifier" }
        state: { enum: [active, acknowledged, latched, clear] }
        priority: { enum: [high, medium, low] }
        category: { enum: [physiological, technical] }
        cause: { type: [string, "null"] }
        since: { type: [number, "null"] }
        silenced_until: { type: [number, "null"] }
        replayed: { type: boolean, description: "History, sent again and not retained" }
    status:
      allOf: [{ $ref: "#/components/schemas/device" }]
      required: [gateway, link, battery, rates, counters]
      properties:
        gateway: { $ref: "#/components/schemas/identifier" }
        link: { enum: [connecting, streaming, idle, down, stopped, removed] }
        label: { type: [string, "null"] }
        error: { type: [string, "null"] }
        battery: { type: [integer, "null"] }
        lag_s: { type: [number, "null"] }
        rates: { type: object, additionalProperties: { type: number } }
        limits: { type: object, additionalProperties: { type: object } }
        adaptation: { type: object, additionalProperties: { type: object } }
        host: { type: [string, "null"] }
        claimed: { type: [number, "null"] }
        shared: { type: boolean }
        standby_for: { type: [string, "null"], description: "If set, it is not retained" }
        counters: { $ref: "#/components/schemas/counters" }
    gateway:
      allOf: [{ $ref: "#/components/schemas/message" }]
      required: [gateway, online]
      properties:
        gateway: { $ref: "#/components/schemas/identifier" }
        online: { type: boolean }
        lag_s: { type: number }
        host: { type: [string, "null"] }
        uptime_s: { type: [number, "null"] }
        denied: { type: array, items: { $ref: "#/components/schemas/identifier" } }
        counters: { $ref: "#/components/schemas/counters" }
    command:
      allOf: [{ $ref: "#/components/schemas/device" }]
      description: Its run and seq are those of the alarm message that it answers.
      required: [action, alarm]
      properties:
        action: { enum: [acknowledge, silence] }
        alarm: { $ref: "#/components/schemas/identifier" }
        duration_s: { type: [number, "null"], exclusiveMinimum: 0, maximum: 600 }
        by: { type: [string, "null"], maxLength: 64 }
    note:
      allOf: [{ $ref: "#/components/schemas/device" }]
      description: >-
        Words for the journal. Its run is that of the device's status, or empty for whichever
        gateway owns the device. The gateway confirms with an event named note, at its own time,
        that has the text, id and by, and a fault if the journal could not take it.
      required: [text]
      properties:
        text: { type: string, minLength: 1, maxLength: 200 }
        id: { type: string, maxLength: 64 }
        by: { type: [string, "null"], maxLength: 64 }
    request:
      allOf: [{ $ref: "#/components/schemas/message" }]
      required: [gateway, duration_s]
      properties:
        gateway: { $ref: "#/components/schemas/identifier" }
        duration_s: { type: number, exclusiveMinimum: 0 }
    observation:
      type: object
      description: A FHIR R4 Observation.
      required: [resourceType, status, category, code, subject, device, effectiveDateTime]
      oneOf: [{ required: [valueQuantity] }, { required: [dataAbsentReason] }]
      properties:
        resourceType: { const: Observation }
        valueQuantity: { type: object, required: [value, unit, system, code] }
      additionalProperties: true
