package sipmsg

// Status is a SIP response code.
type Status int

// The response codes that the server sends or acts on.
const (
	Trying                 Status = 100
	Ringing                Status = 180
	BeingForwarded         Status = 181
	SessionProgress        Status = 183
	EarlyDialogTerminated  Status = 199
	OK                     Status = 200
	UseProxy               Status = 305
	AlternativeService     Status = 380
	BadRequest             Status = 400
	Forbidden              Status = 403
	NotFound               Status = 404
	MethodNotAllowed       Status = 405
	NotAcceptable          Status = 406
	RequestTimeout         Status = 408
	UnsupportedMediaType   Status = 415
	UnsupportedURIScheme   Status = 416
	BadExtension           Status = 420
	ExtensionRequired      Status = 421
	IntervalTooSmall       Status = 422
	TemporarilyUnavailable Status = 480
	DoesNotExist           Status = 481
	LoopDetected           Status = 482
	TooManyHops            Status = 483
	Ambiguous              Status = 485
	BusyHere               Status = 486
	RequestTerminated      Status = 487
	NotAcceptableHere      Status = 488
	RequestPending         Status = 491
	ServerError            Status = 500
	NotImplemented         Status = 501
	ServiceUnavailable     Status = 503
	ServerTimeout          Status = 504
	VersionNotSupported    Status = 505
	MessageTooLarge        Status = 513
	PreconditionFailure    Status = 580
	BusyEverywhere         Status = 600
)

var phrases = map[Status]string{
	100: "Trying", 180: "Ringing", 181: "Call Is Being Forwarded", 182: "Queued",
	183: "Session Progress", 199: "Early Dialog Terminated", 200: "OK",
	301: "Moved Permanently", 302: "Moved Temporarily", 380: "Alternative Service",
	400: "Bad Request", 402: "Payment Required", 403: "Forbidden", 404: "Not Found",
	405: "Method Not Allowed", 406: "Not Acceptable", 408: "Request Timeout", 410: "Gone",
	415: "Unsupported Media Type", 416: "Unsupported URI Scheme", 420: "Bad Extension",
	421: "Extension Required", 422: "Session Interval Too Small", 433: "Anonymity Disallowed",
	480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist", 482: "Loop Detected",
	483: "Too Many Hops", 484: "Address Incomplete", 486: "Busy Here", 487: "Request Terminated",
	488: "Not Acceptable Here", 491: "Request Pending", 500: "Server Internal Error",
	501: "Not Implemented", 502: "Bad Gateway", 503: "Service Unavailable", 504: "Server Time-out",
	505: "Version Not Supported", 513: "Message Too Large", 580: "Precondition Failure",
	600: "Busy Everywhere", 603: "Decline", 604: "Does Not Exist Anywhere", 606: "Not Acceptable",
}

// Phrase is the usual reason phrase.
func (s Status) Phrase() string {
	if phrase, ok := phrases[s]; ok {
		return phrase
	}
	return "Call Failed"
}

// IsFinal reports whether the status ends its transaction.
func (s Status) IsFinal() bool { return s >= 200 }

// IsSuccess reports a 2xx.
func (s Status) IsSuccess() bool { return s >= 200 && s < 300 }

// RefusesContent reports a failure over a request's body or extensions, which its sender may
// change before it tries again (RFC 3261 section 8.1.3.5).
func (s Status) RefusesContent() bool {
	const unknownResourcePriority, badLocation = 417, 424 // RFC 4412, RFC 6442
	return s == UnsupportedMediaType || s == BadExtension || s == ExtensionRequired || s == unknownResourcePriority || s == badLocation
}

// IsRedirection reports a 3xx.
func (s Status) IsRedirection() bool { return s >= 300 && s < 400 }

// IsFailure reports a final status other than 2xx.
func (s Status) IsFailure() bool { return s >= 300 }
