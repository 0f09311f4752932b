openapi: 3.0.3
info:
  title: mrf
  version: "1"
  description: |
    The calls, prompts and subscribers of one mrf node. With `http.token` set, every client sends it as a bearer
    token. Without it, only loopback clients that name a loopback host are served. Later releases
    may add fields, and words to `service` and `outcome`.
  license: {name: Apache-2.0}
security:
  - token: []
  - {}
paths:
  /healthz:
    get:
      operationId: getHealth
      summary: Whether the process is alive
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
  /readyz:
    get:
      operationId: getReadiness
      summary: Whether new calls are taken; 503 while draining
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
        "503": {$ref: "#/components/responses/Text"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Metrics for Prometheus
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
  /api/v1/openapi.yaml:
    get:
      operationId: getOpenAPI
      summary: This file
      responses:
        "200":
          description: The description of the API.
          content:
            application/yaml: {schema: {type: object}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /api/v1/status:
    get:
      operationId: getStatus
      summary: The node now, and over the last five minutes
      responses:
        "200":
          description: The status.
          content:
            application/json: {schema: {$ref: "#/components/schemas/Status"}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /api/v1/calls:
    get:
      operationId: listCalls
      summary: Calls in progress, or the last 1000 that ended
      parameters:
        - name: state
          in: query
          description: Ended calls come latest first, and ignore `order` and `after`.
          schema: {type: string, enum: [live, ended], default: live}
        - {name: order, in: query, schema: {type: string, enum: [oldest, newest], default: oldest}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: after, in: query, description: The `next` of the page before., schema: {type: integer, format: int64, minimum: 0}}
        - name: q
          in: query
          description: Keeps the calls whose numbers, target, Call-ID, rule or service contain it, in either case.
          schema: {type: string}
      responses:
        "200":
          description: A page of calls.
          content:
            application/json: {schema: {$ref: "#/components/schemas/CallPage"}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /api/v1/calls/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: integer, format: int64}}
    get:
      operationId: getCall
      summary: One call, in progress or lately ended, with its SIP messages
      responses:
        "200":
          description: The call, with `ladder`.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Call"
                  - required: [ladder]
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
    delete:
      operationId: endCall
      summary: End a call on all of its legs
      responses:
        "204": {description: The call is being ended.}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
  /api/v1/rules:
    get:
      operationId: listRules
      summary: The rules in the file's order, and then the switches whose rules have left it
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: offset, in: query, schema: {type: integer, minimum: 0, default: 0}}
        - name: q
          in: query
          description: Keeps the rules whose name, action or conditions contain it, in either case. A number may be in any spelling.
          schema: {type: string}
        - {name: switched, in: query, description: Keeps only those that have a switch., schema: {type: boolean, enum: [true]}}
      responses:
        "200":
          description: A page of rules.
          content:
            application/json: {schema: {$ref: "#/components/schemas/RulePage"}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /api/v1/rules/{name}/switch:
    parameters:
      - {name: name, in: path, required: true, description: The rule's name. A slash in it is sent as %2F., schema: {type: string}}
    get:
      operationId: getSwitch
      summary: Whether a rule is on, and for what share of its calls
      responses:
        "200": {$ref: "#/components/responses/Rule"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
    put:
      operationId: putSwitch
      summary: Turn a rule on or off, or apply it to a share of its calls
      description: This node's next call goes by it, and those of other nodes within a second.
      requestBody:
        required: true
        content:
          application/json: {schema: {$ref: "#/components/schemas/Switch"}}
      responses:
        "200": {$ref: "#/components/responses/Rule"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/SwitchRefused"}
        "413": {$ref: "#/components/responses/BadSwitch"}
        "422": {$ref: "#/components/responses/BadSwitch"}
        "503": {$ref: "#/components/responses/SwitchNotStored"}
    delete:
      operationId: deleteSwitch
      summary: Go back to what the file says of a rule
      responses:
        "204": {description: The rule has no switch.}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/SwitchRefused"}
        "503": {$ref: "#/components/responses/SwitchNotStored"}
  /api/v1/schedules:
    get:
      operationId: listSchedules
      summary: The schedules that rules and profiles may name
      responses:
        "200":
          description: All of them, by name.
          content:
            application/json: {schema: {$ref: "#/components/schemas/ScheduleList"}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /api/v1/prompts:
    get:
      operationId: listPrompts
      summary: Prompts by name, and the files that were refused
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
        - {name: after, in: query, description: The `next` of the page before., schema: {type: string}}
        - {name: q, in: query, description: "Keeps the prompts whose name contains it, in either case.", schema: {type: string}}
        - {name: builtin, in: query, description: "Keeps only the built-ins, or only the files.", schema: {type: boolean}}
      responses:
        "200":
          description: A page of prompts.
          content:
            application/json: {schema: {$ref: "#/components/schemas/PromptPage"}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /api/v1/prompts/{name}:
    parameters:
      - name: name
        in: path
        required: true
        description: >-
          A prompt's name, or the path of one of its files. PUT needs a path, with one of the extensions that docs/prompts.md lists.
          Slashes may be sent as they are, or as %2F.
        schema: {type: string}
        example: sales/closed
    get:
      operationId: getPromptAudio
      summary: What a G.711 caller hears, as a 16-bit WAV file at 8 kHz
      parameters:
        - {name: Range, in: header, schema: {type: string}, example: bytes=0-1023}
      responses:
        "200": {$ref: "#/components/responses/Audio"}
        "206": {$ref: "#/components/responses/Audio"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409":
          description: The prompt is not kept in G.711.
          content: &problem
            application/json: {schema: {$ref: "#/components/schemas/Problem"}}
        "416": {$ref: "#/components/responses/Text"}
    put:
      operationId: putPrompt
      summary: Add a prompt, or replace all of its files
      description: Success comes once new calls hear the file. A refused file changes nothing.
      requestBody:
        required: true
        content:
          "*/*": {schema: {type: string, format: binary}}
      responses:
        "200":
          description: The prompt was replaced.
          content: &prompt
            application/json: {schema: {$ref: "#/components/schemas/Prompt"}}
        "201": {description: The prompt was added., content: *prompt}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {description: Sending and converting took over 5 minutes., content: *problem}
        "409": {description: "There is no prompt folder, or it is read-only.", content: *problem}
        "413": {description: The file is over 128 MiB., content: *problem}
        "422": {description: "The file is not audio, is too long, or does not fit in memory.", content: *problem}
        "429":
          description: Two uploads are under way.
          headers:
            Retry-After: {required: true, schema: {type: integer}}
          content: *problem
        "500": {$ref: "#/components/responses/DiskFailure"}
    delete:
      operationId: deletePrompt
      summary: Remove all files of a prompt, or one refused file by its path
      responses:
        "204": {description: New calls no longer hear it.}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {description: "It is a built-in, or the folder is read-only.", content: *problem}
        "500": {$ref: "#/components/responses/DiskFailure"}
  /api/v1/subscribers:
    get:
      operationId: listSubscribers
      summary: Subscribers in the order of their numbers, or all of them as CSV
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: after, in: query, description: The `next` of the page before., schema: {type: string}}
        - {name: q, in: query, description: "Keeps the numbers that begin with it, in any spelling.", schema: {type: string}}
        - name: format
          in: query
          description: "`csv`, like `Accept: text/csv`, exports all the subscribers that `q` keeps, with no pages."
          schema: {type: string, enum: [json, csv]}
      responses:
        "200":
          description: A page of subscribers, or the file that docs/subscriber-files.md describes.
          content:
            application/json: {schema: {$ref: "#/components/schemas/SubscriberPage"}}
            text/csv: {schema: {type: string}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "409": {$ref: "#/components/responses/NoStore"}
        "429": {description: Two exports are under way., content: *problem}
        "503": {$ref: "#/components/responses/StoreUnavailable"}
    post:
      operationId: importSubscribers
      summary: Add and change subscribers from a CSV file, all or none
      description: The answer comes when the import is over. Subscribers that the file does not name are left alone.
      parameters:
        - {name: dry_run, in: query, description: "Checks and counts, and changes nothing.", schema: {type: boolean, default: false}}
        - name: encoding
          in: query
          description: "Of a file with no byte-order mark, such as `shift_jis`, `euc-jp` or `windows-1252`. By default it is found out, with the `charset` of Content-Type as the last resort."
          schema: {type: string}
      requestBody:
        required: true
        content:
          "*/*": {schema: {type: string, format: binary}}
      responses:
        "200":
          description: The file was imported, or in a dry run would be.
          content: &importReport
            application/json: {schema: {$ref: "#/components/schemas/ImportReport"}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {description: "Sending stopped for a minute, or took over 30.", content: *problem}
        "409": {$ref: "#/components/responses/NoStore"}
        "413": {description: The file is over 1 GiB., content: *problem}
        "422": {description: The file has problems. Nothing has changed., content: *importReport}
        "429": {description: An import is under way on this node., content: *problem}
        "503": {$ref: "#/components/responses/StoreUnavailable"}
  /api/v1/subscribers/{number}:
    parameters:
      - {name: number, in: path, required: true, description: In any spelling., schema: {type: string}, example: "+81311112222"}
    get:
      operationId: getSubscriber
      summary: One subscriber's profile
      responses:
        "200":
          description: The profile.
          headers:
            Content-Location: {required: true, description: Ends in the canonical number., schema: {type: string}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/Profile"}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/NoStore"}
        "503": {$ref: "#/components/responses/StoreUnavailable"}
    put:
      operationId: putSubscriber
      summary: Add a profile, or replace it
      requestBody:
        required: true
        content:
          "*/*": {schema: {$ref: "#/components/schemas/Profile"}}
      responses:
        "200": {$ref: "#/components/responses/SubscriberSaved"}
        "201": {$ref: "#/components/responses/SubscriberSaved"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {description: The body took over 10 s to arrive., content: *problem}
        "409": {$ref: "#/components/responses/NoStore"}
        "413": {description: The body is over 64 KiB., content: *problem}
        "422": {description: "`field` is wrong. Nothing has changed.", content: *problem}
        "503": {$ref: "#/components/responses/StoreUnavailable"}
    patch:
      operationId: patchSubscriber
      summary: Add a profile, or change only the parts that are named
      requestBody:
        required: true
        content:
          "*/*": {schema: {$ref: "#/components/schemas/ProfileChange"}}
      responses:
        "200": {$ref: "#/components/responses/SubscriberSaved"}
        "201": {$ref: "#/components/responses/SubscriberSaved"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "408": {description: The body took over 10 s to arrive., content: *problem}
        "409": {$ref: "#/components/responses/NoStore"}
        "413": {description: The body is over 64 KiB., content: *problem}
        "422": {description: "`field` is wrong. Nothing has changed.", content: *problem}
        "503": {$ref: "#/components/responses/StoreUnavailable"}
    delete:
      operationId: deleteSubscriber
      summary: Remove a profile
      responses:
        "204": {description: New calls no longer have it.}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/NoStore"}
        "503": {$ref: "#/components/responses/StoreUnavailable"}
  /api/v1/import:
    get:
      operationId: getImport
      summary: How far this node's import of subscribers has come
      responses:
        "200":
          description: The progress.
          content:
            application/json: {schema: {$ref: "#/components/schemas/ImportProgress"}}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /debug/pprof/{name}:
    get:
      operationId: getProfile
      summary: A Go profile, if `http.pprof` is set
      parameters:
        - {name: name, in: path, required: true, description: "`profile` (CPU), `heap`, `allocs` or `goroutine`.", schema: {type: string}}
        - {name: seconds, in: query, description: Of a CPU profile., schema: {type: integer, minimum: 1, maximum: 300, default: 30}}
        - {name: debug, in: query, description: "1 or 2 gives text, except for CPU.", schema: {type: integer}}
        - {name: gc, in: query, description: "1 collects garbage first, except for CPU.", schema: {type: integer}}
      responses:
        "200":
          description: The profile.
          content:
            application/octet-stream: {schema: {type: string, format: binary}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {description: A CPU profile is already being taken., content: *problem}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: The value of `http.token`.}
  responses:
    Text:
      description: Plain text.
      content:
        text/plain: {schema: {type: string}}
    Audio:
      description: The file, or the range that was asked for.
      content:
        audio/wav: {schema: {type: string, format: binary}}
    Rule:
      description: The rule as it stands now.
      content:
        application/json: {schema: {$ref: "#/components/schemas/Rule"}}
    BadSwitch: {description: "The body is over 4 KiB, or has a wrong `field`.", content: *problem}
    SwitchRefused: {description: "The rule cannot be switched, there are 1000 switches already, or there is no store.", content: *problem}
    SwitchNotStored:
      description: The store does not answer. If it has made the change all the same, that applies once it does.
      headers:
        Retry-After: {required: true, schema: {type: integer}}
      content: *problem
    BadRequest: {description: "A parameter or the name is wrong, or the body is cut short.", content: *problem}
    Unauthorized:
      description: The token is missing or wrong.
      headers:
        WWW-Authenticate: {required: true, schema: {type: string}}
      content: *problem
    Forbidden: {description: "The request is from another web page, or is not local while no token is set.", content: *problem}
    NotFound: {description: There is no such thing., content: *problem}
    DiskFailure: {description: "The folder could not be changed, as when the disk is full.", content: *problem}
    NoStore: {description: Neither `state.dir` nor `state.database` is set., content: *problem}
    StoreUnavailable:
      description: The database cannot be reached or is busy with an import, or the disk is full. A change may yet have been made, but never in part.
      content: *problem
    SubscriberSaved:
      description: The profile is on disk, and new calls have it. 201 if there was none before.
      content:
        application/json: {schema: {$ref: "#/components/schemas/SavedSubscriber"}}
  schemas:
    Problem:
      type: object
      required: [error]
      properties:
        error: {type: string, description: "The cause, for a person."}
        field: {type: string, description: The part of the request's body that is wrong., example: "forward[0].to"}
    Status:
      type: object
      required: [version, started, draining, rtp_backend, calls, streams, can_write_prompts, store, history]
      properties:
        version: {type: string}
        started: {type: string, format: date-time}
        draining: {type: boolean}
        rtp_backend: {type: string}
        calls: {type: integer}
        streams: {type: integer}
        can_write_prompts: {type: boolean}
        store: {type: string, enum: [none, up, down], description: "Whether there is a store, and whether its database answered when it was last tried."}
        history:
          type: array
          description: A sample a second, oldest first.
          maxItems: 300
          items: {$ref: "#/components/schemas/Sample"}
    Sample:
      type: object
      required: [time, streams, calls, calls_per_second, lateness_ms]
      properties:
        time: {type: string, format: date-time}
        streams: {type: integer}
        calls: {type: integer}
        calls_per_second: {type: number, description: Calls that were admitted.}
        lateness_ms: {type: number, description: The pacers' mean in that second.}
    Switch:
      type: object
      minProperties: 1
      properties:
        enabled: {type: boolean, default: true}
        percent: {type: integer, minimum: 0, maximum: 100, default: 100, description: Of the calls that the rule matches. The others go on to the next rule.}
    RulePage:
      type: object
      required: [rules, total]
      properties:
        rules: {type: array, items: {$ref: "#/components/schemas/Rule"}}
        total: {type: integer, description: "Of the rules that match, on all pages."}
    Rule:
      type: object
      required: [name, action, match, enabled, percent, switched, switchable, calls]
      properties:
        name: {type: string}
        action: {type: string, example: announce}
        match: {type: string, description: "The conditions, for a person. Empty if the rule takes every call.", example: "called +8122*; schedule !office"}
        enabled: {type: boolean}
        percent: {type: integer, minimum: 0, maximum: 100}
        switched: {type: boolean, description: A switch overrides the file.}
        changed: {type: string, format: date-time, description: When the switch was set.}
        switchable: {type: boolean}
        not_switchable: {type: string, description: "Why not, for a person."}
        orphaned: {type: boolean, description: "This is a switch whose rule has left the file. It has no action, and can only be deleted."}
        calls: {type: integer, format: int64, description: Taken on this node since it started.}
    ScheduleList:
      type: object
      required: [schedules]
      properties:
        schedules: {type: array, items: {$ref: "#/components/schemas/Schedule"}}
    Schedule:
      type: object
      required: [name, zone, open_now]
      properties:
        name: {type: string}
        zone: {type: string, example: Asia/Tokyo}
        open_now: {type: boolean}
    CallPage:
      type: object
      required: [calls, total]
      properties:
        calls: {type: array, items: {$ref: "#/components/schemas/Call"}}
        total: {type: integer, description: "Of the calls that match, on all pages."}
        next: {type: integer, format: int64, description: Absent on the last page.}
    Call:
      type: object
      required: [id, call_id, from_tag, began, calling, called, service, state, hears, criteria]
      properties:
        id: {type: integer, format: int64, description: Rises with each call that the process takes.}
        call_id: {type: string}
        from_tag: {type: string}
        began: {type: string, format: date-time}
        calling: {type: string}
        called: {type: string}
        target: {type: string, description: The URI to which the call is put through.}
        service: {type: string}
        rule: {type: string}
        state: {type: string, enum: [early, answered, ended]}
        hears: {type: string, enum: [nothing, announcement, guidance, ringback, callee_early_media, conversation]}
        playing: {type: string, description: The prompt that is being sent.}
        codec: {type: string}
        criteria: {$ref: "#/components/schemas/Criteria"}
        ended: {type: string, format: date-time}
        outcome: {type: string, description: Why an ended call ended.}
        status: {type: integer, description: The final response to an ended call's INVITE.}
        media: {$ref: "#/components/schemas/Media"}
        ladder:
          type: array
          description: Not in lists. A long call keeps its first 60 messages and its last 60.
          maxItems: 120
          items: {$ref: "#/components/schemas/Rung"}
    Media:
      type: object
      description: Of an ended call that had RTP with this node. Not in lists. Only an anchored call has a callee.
      properties:
        caller: {$ref: "#/components/schemas/Stream"}
        callee: {$ref: "#/components/schemas/Stream"}
    Stream:
      type: object
      required: [local, sent]
      properties:
        local: {type: string, description: Our RTP address and port.}
        remote: {type: string, description: Where our RTP went last.}
        codec: {type: string}
        srtp: {type: string, description: The crypto suite. Absent for plain RTP.}
        unreachable: {type: boolean, description: Our RTP drew ICMP errors.}
        round_trip_ms: {type: number}
        sent: {$ref: "#/components/schemas/Direction"}
        received: {$ref: "#/components/schemas/Direction"}
    Direction:
      type: object
      description: What was not measured is absent. The quality of what we sent is by the peer's RTCP, and only a stream that listens has received.
      required: [packets]
      properties:
        packets: {type: integer, format: int64}
        lost: {type: integer, format: int64}
        loss_percent: {type: number, minimum: 0, maximum: 100}
        jitter_ms: {type: number}
        mos: {type: number, minimum: 1, maximum: 4.5, description: "By the E-model of ITU-T G.107, or G.107.1 for a wideband codec."}
        late: {type: integer, format: int64, description: Received too late for the jitter buffer.}
        rejected: {type: integer, format: int64, description: "Malformed, repeated, part of a flood, or failing SRTP's checks."}
    Criteria:
      type: object
      required: [guidance_provided, forwarding_started, early_media_after_forwarding]
      properties:
        guidance_provided: {type: boolean}
        forwarding_started: {type: boolean}
        early_media_after_forwarding: {type: boolean}
    Rung:
      type: object
      required: [ms, peer, sent, method]
      properties:
        ms: {type: number, description: Since the INVITE.}
        peer: {type: string, enum: [caller, callee, ringback_server]}
        sent: {type: boolean, description: True if this node sent it.}
        method: {type: string, description: "A request's own, or that of the request to which a response belongs."}
        status: {type: integer, description: Absent in a request.}
        phrase: {type: string, description: The standard phrase for the status.}
        dialog: {type: integer, description: "Numbers the call's To tags from 1, in the order of their appearance."}
        body: {type: boolean}
        early_media: {type: string, description: P-Early-Media.}
        reason: {type: string, description: The Reason header.}
    Profile:
      type: object
      properties:
        locale: {type: string, example: ja}
        ringback:
          type: array
          description: The first entry that fits a call wins.
          maxItems: 32
          items: {$ref: "#/components/schemas/Ringback"}
        forward:
          type: array
          description: For each condition, the first entry that fits a call wins.
          maxItems: 32
          items: {$ref: "#/components/schemas/Forward"}
    Ringback:
      type: object
      required: [play]
      properties:
        callers: &callers
          type: array
          description: Numbers or names, each of which may end in `*`. Absent means anyone.
          maxItems: 500
          items: {type: string}
        schedule: &profileSchedule {type: string, description: One of the configuration's. Absent means any time.}
        play: {type: array, minItems: 1, maxItems: 100, items: {type: string}}
        order: {type: string, enum: [turn, random], description: Absent means in turn.}
    Forward:
      type: object
      required: [when, to]
      properties:
        when: {type: array, minItems: 1, description: "`always` stands alone.", items: {type: string, enum: [always, busy, no-answer, unreachable]}}
        to: {type: string, description: A number or a SIP URI.}
        no_answer_seconds: {type: integer, minimum: 1, maximum: 180}
        callers: *callers
        schedule: *profileSchedule
    ProfileChange:
      type: object
      description: Each is as the cell of that column in a CSV file. An empty string clears its part.
      minProperties: 1
      properties:
        ringback: {type: string, example: songs/a|songs/b}
        forward_always: {type: string}
        forward_busy: {type: string}
        forward_no_answer: {type: string}
        forward_unreachable: {type: string}
        locale: {type: string}
    Subscriber:
      type: object
      required: [number, profile]
      properties:
        number: {type: string, description: "E.164 with its +, or a private number of up to 7 digits."}
        profile: {$ref: "#/components/schemas/Profile"}
    SavedSubscriber:
      type: object
      required: [number, profile, warnings]
      properties:
        number: {type: string}
        profile: {$ref: "#/components/schemas/Profile"}
        warnings: {type: array, description: The tunes that cannot be played yet., items: {type: string}}
    SubscriberPage:
      type: object
      required: [subscribers, total]
      properties:
        subscribers: {type: array, items: {$ref: "#/components/schemas/Subscriber"}}
        total: {type: integer, description: "Of the subscribers that match, on all pages."}
        next: {type: string, description: Absent on the last page.}
    ImportReport:
      type: object
      required: [dry_run, rows, added, changed, unchanged, problems, problem_count, warnings]
      properties:
        dry_run: {type: boolean}
        rows: {type: integer, description: The subscribers' rows that are sound.}
        added: {type: integer}
        changed: {type: integer}
        unchanged: {type: integer}
        error: {type: string, description: "The first problem, for a person. Absent if there is none."}
        problems: {type: array, maxItems: 100, items: {$ref: "#/components/schemas/ImportProblem"}}
        problem_count: {type: integer, description: "Of all, listed or not."}
        warnings: {type: array, maxItems: 30, description: "What was passed over or assumed, and tunes that cannot be played yet.", items: {type: string}}
    ImportProblem:
      type: object
      required: [problem]
      properties:
        row: {type: integer, description: As a spreadsheet numbers it. Absent for the file as a whole.}
        column: {type: string}
        value: {type: string, description: The cell's first 80 characters.}
        problem: {type: string}
    ImportProgress:
      type: object
      description: The counts begin again in each state. A total is 0 until it is known.
      required: [state, rows, total_rows, bytes, total_bytes]
      properties:
        state: {type: string, enum: [idle, receiving, checking, writing]}
        rows: {type: integer}
        total_rows: {type: integer}
        bytes: {type: integer, format: int64}
        total_bytes: {type: integer, format: int64}
    PromptPage:
      type: object
      required: [prompts, total, refused]
      properties:
        prompts: {type: array, items: {$ref: "#/components/schemas/Prompt"}}
        total: {type: integer, description: "Of the prompts that match, on all pages."}
        next: {type: string, description: Absent on the last page.}
        refused:
          type: array
          description: The same on every page, whatever the query.
          maxItems: 1000
          items: {$ref: "#/components/schemas/RefusedFile"}
    RefusedFile:
      type: object
      required: [file, reason]
      properties:
        file: {type: string}
        reason: {type: string}
    Prompt:
      type: object
      required: [name, file, builtin, format, duration_ms, codecs, warnings, waveform]
      properties:
        name: {type: string}
        file: {type: string, description: "The path under the folder, or empty for a built-in."}
        builtin: {type: boolean}
        format: {type: string, description: "The source, for a person."}
        duration_ms: {type: integer}
        unexamined: {type: boolean, description: "Present while the file plays but has not been read to its end. Its format and length are then not known."}
        peak_db: {type: number, description: Relative to full scale. Absent for an AMR file that cannot be decoded or a file that is unexamined.}
        rms_db: {type: number, description: Likewise.}
        codecs: {type: array, items: {type: string, enum: [PCMU, PCMA, G722, AMR, AMR-WB, G729]}}
        warnings: {type: array, items: {type: string}}
        waveform:
          type: array
          description: Peaks in percent of full scale; all 0 if peak_db is absent.
          minItems: 64
          maxItems: 64
          items: {type: integer, minimum: 0, maximum: 100}
