# Every setting of mrf. To turn one on, remove the # that touches its name.
# A value is the default, unless its note says "Example". docs/configuration.md has the details.
# Check your changes with: mrf check --config FILE

# Chooses the tones and the language of the built-in prompts.
#country: us

sip:
  # Sockets that take SIP: udp://, tcp:// or tls://.
  #listen: [udp://127.0.0.1:5060, tcp://127.0.0.1:5060]
  # Who may call. Everyone else is refused.
  #trusted: [127.0.0.0/8, "::1/128"]
  # The public networks of phones behind NAT. To call, they must be trusted too. Example:
  #behind_nat: [198.51.100.0/24]
  # Our inter-operator identifier in P-Charging-Vector.
  #domain: mrf.invalid
  # The session interval that we prefer, and the shortest that we accept (RFC 4028).
  #session_expires: 30m
  #min_session_expires: 90s
  # Where onward calls go when they have no Route. Example:
  #next_hop: 192.0.2.20:5060
  # Networks whose SDP in an 18x means early media, even without P-Early-Media. Example:
  #early_media_from_sdp: [198.51.100.0/24]
  # Our address as peers see it, for a host behind NAT.
  #advertise: auto
  # The mark on SIP packets.
  #dscp: CS5
  tls:
    # Our certificate with its chain, in PEM. Example:
    #certificate: /etc/mrf/certificate.pem
    # Its private key. Example:
    #key: /etc/mrf/key.pem
    # The authorities that vouch for peers, in place of the system's. Example:
    #ca: /etc/mrf/ca.pem
    # Whether callers show a certificate: none, optional or required.
    #client_auth: none

rtp:
  # A call takes an even port and the next.
  #ports: 20000-39999
  # Where media is sent from. auto is the address of the listener that took the call.
  #address: auto
  # How packets are sent: auto, io_uring, send, net, shared_port or xdp.
  #backend: auto
  # Pacer threads. 0 is one for each core.
  #shards: 0
  # The codecs to use, best first, in place of all in the caller's order. Example:
  #codecs: [AMR-WB, AMR, G722, PCMA, PCMU]
  # Our address in SDP. auto follows sip.advertise.
  #advertise: auto
  # The only networks that media may be sent to, in place of any. Example:
  #allow: [192.0.2.0/24, "2001:db8::/32"]
  # SRTP for a peer that offers it (allow), for every peer (require), or off.
  #srtp: allow
  # The mark on RTP and RTCP packets.
  #dscp: EF

http:
  # The console, the API, metrics and health. Or off.
  #listen: 127.0.0.1:8080
  # Serves Go's profiles under /debug/pprof/.
  #pprof: false
  # Admits clients beyond loopback. Make your own with: openssl rand -hex 16. Example:
  #token: replace-this-with-a-secret

prompts:
  # Your audio files. The console needs to write here. Example:
  #dir: /var/lib/mrf/prompts
  # Prefixes under which http(s) URLs may be played. Example:
  #fetch: [https://media.example.net/prompts/]
  # The most memory that audio may take, however large the folder is.
  #memory: 1GiB
  # The most disk space that encoded audio may take, or off to keep it in memory alone.
  #cache_size: 10GiB
  # Brings the speech in each file to this level, such as -22 (dBFS).
  #loudness: off
  # Prompts made of others: see docs/announcements.md. Example:
  #sequences:
  #  new-number: [changed, {pause: 300ms}, {digits: param1}]

state:
  # Holds the store of subscribers and switches, and the cache of encoded audio. Example:
  #dir: /var/lib/mrf
  # Holds the store in place of that folder, for a cluster to share. Example:
  #database: postgres://mrf@db.example.net/mrf

dns:
  # The servers that find the next hop, in place of the system's. Example:
  #servers: [192.0.2.53]

enum:
  # Turns ENUM on, under this domain. Example:
  #suffix: e164.arpa
  # Its servers, in place of dns.servers. Example:
  #servers: [192.0.2.54]

calls:
  # The longest that a call lasts, stays unanswered, and waits for the caller's bearer.
  #max_duration: 4h
  #max_early: 5m
  #max_precondition: 15s
  # How long an anchored call lasts with no media either way; or off.
  #media_timeout: 1m
  # The most calls at once, and new calls a second (0 is no limit).
  #max_active: 20000
  #max_rate: 0
  # The percentage of the cores' time that calls may take. 100 is no limit.
  #max_load: 70
  # New calls are refused while the pacers run later than this, on average.
  #max_lateness: 2ms
  # Calls beyond the limits that are kept for emergency and priority calls.
  #reserve: 100
  # How long ordinary calls may go on after SIGTERM. Keep systemd's TimeoutStopSec above it.
  #drain_timeout: 30s
  # What then becomes of answered calls that were put through: end them, wait for them, or leave them talking with no BYE.
  #drain_answered: end

records:
  # Call records are appended here, as JSON lines. Example:
  #file: /var/log/mrf/calls.jsonl

log:
  # debug, info, warn or error.
  #level: info
  # text or json, to standard error.
  #format: text
  # Hide telephone numbers, and key presses, in the log and in records.
  #mask_numbers: false
  #mask_digits: false

# Opening hours, for rules and profiles to name: see docs/schedules.md. Example:
#schedules:
#  office: {zone: America/New_York, open: ["mon-fri 09:00-17:30"], holidays: [01-01, 12-24..12-26]}

# What happens to each call. The first rule that matches wins: see docs/rules.md. Example:
#rules:
#  - name: congestion
#    enabled: false    # until it is switched on: see docs/switches.md
#    match: {called: ["+1 202*", "+1 771*"]}
#    announce: {play: unavailable, early: true}
#  - name: after hours
#    match: {called: "+1 202-555-0101", schedule: "!office"}
#    announce: {play: unavailable}
#  - name: moved
#    match: {called: "+1 202-555-0100"}
#    announce: {play: new-number, params: ["2025550199"], early: true}
#  - name: front desk
#    match: {called: "+1 202-555-0101"}
#    forward: {to: "+1 202-555-0102", when: [busy, no-answer]}
