package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
)

// tokenOnly makes no exception for loopback, which is where a reverse proxy comes from.
func tokenOnly(token string, next http.Handler) http.Handler {
	want := sha256.Sum256([]byte(token)) // digests hide the length too
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		got := sha256.Sum256([]byte(strings.TrimLeft(given, " ")))
		if subtle.ConstantTimeCompare(got[:], want[:]) != 1 || !strings.EqualFold(scheme, "Bearer") {
			w.Header().Set("WWW-Authenticate", `Bearer realm="mrf"`)
			httpapi.Fail(w, http.StatusUnauthorized, "send http.token as Authorization: Bearer TOKEN")
			return
		}
		next.ServeHTTP(w, r)
	})
}

// loopbackOnly looks at Host too, as a page can point its own name at 127.0.0.1 (DNS rebinding).
func loopbackOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		peer, _ := netip.ParseAddrPort(r.RemoteAddr) // the zero value is not loopback
		if !peer.Addr().IsLoopback() || !namesLoopback(r.Host) || proxied(r.Header) {
			httpapi.Fail(w, http.StatusForbidden, "only localhost is served, and not through a proxy, until http.token is set")
			return
		}
		next.ServeHTTP(w, r)
	})
}

func namesLoopback(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	addr, _ := netip.ParseAddr(host) // the zero value is not loopback
	return addr.IsLoopback() || strings.EqualFold(host, "localhost")
}

func proxied(h http.Header) bool {
	return h.Get("Forwarded") != "" || h.Get("X-Forwarded-For") != "" || h.Get("X-Real-IP") != ""
}

// sameOriginOnly refuses what a browser sends for another page. That includes GET, which
// CrossOriginProtection lets pass: a search or a profile costs CPU even if nobody can read it.
func sameOriginOnly(next http.Handler) http.Handler {
	protection := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if site := r.Header.Get("Sec-Fetch-Site"); site == "cross-site" || site == "same-site" || protection.Check(r) != nil {
			httpapi.Fail(w, http.StatusForbidden, "requests from other web pages are refused")
			return
		}
		next.ServeHTTP(w, r)
	})
}

func withSafeHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Cache-Control", "no-store")
		h.Set("Content-Security-Policy", "default-src 'none'; media-src 'self'; frame-ancestors 'none'") // the console sets its own
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("X-Frame-Options", "DENY")
		next.ServeHTTP(w, r)
	})
}
