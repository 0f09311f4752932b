package stack

import (
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Handler takes a request in the read loop, and must not block.
type Handler func(*transaction.Received)

// Role is a part that the server plays in SIP, such as user agent or registrar.
type Role struct {
	Methods []Method
	// InDialog takes every request that has a To tag, whatever its method. One role at most has it.
	InDialog Handler
	// Accept lists the media types of the bodies that the role reads, and Supported its option tags.
	Accept, Supported []string
	// Tolerated are further option tags that a request may require, which are not advertised.
	Tolerated []string
	// Busy, if set, reports work that Close should wait for.
	Busy func() bool
}

// Method is a method that a role allows.
type Method struct {
	Name sipmsg.Method
	// Serve takes a trusted peer's request outside a dialog. It is nil if the method has no use there.
	Serve Handler
}

// Capabilities are the headers that say what the stack's roles can do together.
type Capabilities struct{ Allow, Supported, Accept sipmsg.Header }

// IdentityEncoding says that no role reads a compressed body.
var IdentityEncoding = sipmsg.Header{Name: "Accept-Encoding", Value: "identity"}

// OptionsReply is the 200 to OPTIONS (RFC 3261 section 11.2).
func (c *Capabilities) OptionsReply() sipmsg.Reply {
	return sipmsg.ReplyWith(sipmsg.OK, c.Allow, c.Supported, c.Accept, IdentityEncoding, sipmsg.Header{Name: "Accept-Language", Value: "en"})
}

// registeredMethods are in IANA's registry, so they get 405 and not 501.
var registeredMethods = []sipmsg.Method{"REGISTER", "SUBSCRIBE", "NOTIFY", "PUBLISH", "MESSAGE", "REFER"}

// MethodRefusal is the response to a method that has no use (RFC 3261 section 8.2.1).
func (c *Capabilities) MethodRefusal(method sipmsg.Method) sipmsg.Reply {
	if slices.Contains(registeredMethods, method) {
		return sipmsg.ReplyWith(sipmsg.MethodNotAllowed, c.Allow)
	}
	return sipmsg.ReplyWith(sipmsg.NotImplemented, c.Allow)
}

// Capabilities do not change after Start.
func (s *Stack) Capabilities() *Capabilities { return &s.capabilities }

// Add gives the stack a role, before Start. It panics if another role has one of its methods.
func (s *Stack) Add(role Role) {
	for _, method := range role.Methods {
		if _, taken := s.methods[method.Name]; taken {
			panic("two SIP roles take " + method.Name)
		}
		s.methods[method.Name] = method.Serve
	}
	if role.InDialog != nil {
		if s.inDialog != nil {
			panic("two SIP roles take the requests in dialogs")
		}
		s.inDialog = role.InDialog
	}
	s.roles = append(s.roles, role)

	var allow, supported, accept []string
	for _, role := range s.roles {
		for _, method := range role.Methods {
			allow = append(allow, string(method.Name))
		}
		supported, accept = append(supported, role.Supported...), append(accept, role.Accept...)
	}
	s.capabilities = Capabilities{listHeader("Allow", allow), listHeader("Supported", supported), listHeader("Accept", accept)}
}

// listHeader names each value once.
func listHeader(name string, values []string) sipmsg.Header {
	var distinct []string
	for _, value := range values {
		if !slices.Contains(distinct, value) {
			distinct = append(distinct, value)
		}
	}
	return sipmsg.Header{Name: name, Value: strings.Join(distinct, ", ")}
}

// Supports reports whether a request that a role serves may require an option.
func (s *Stack) Supports(option string) bool {
	option = strings.ToLower(option)
	return slices.ContainsFunc(s.roles, func(role Role) bool {
		return slices.Contains(role.Supported, option) || slices.Contains(role.Tolerated, option)
	})
}
