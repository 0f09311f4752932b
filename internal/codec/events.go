package codec

// EventKeys are the keys of a phone, indexed by their code in a telephone-event (RFC 4733 §3.2).
const EventKeys = "0123456789*#ABCD"
