package web

import (
	"embed"
	"net/http"
	"path"
)

//go:embed console
var consoleFiles embed.FS

// consolePolicy lets the page load its own files and talk to its own origin, and nothing else. Audio is
// played from blobs, because an audio element cannot send a token. Trusted Types with no policy make the
// browser refuse every way of turning a string into markup.
const consolePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"media-src blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'"

// consoleTypes does not come from package mime, which trusts the host's tables: a browser refuses a
// module that a Windows registry calls text/plain.
var consoleTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// console serves the operator's page at / and its files beside it. They hold no data, so they need no token.
func console() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := r.URL.Path
		if name == "/" {
			name = "/index.html"
		}
		content, err := consoleFiles.ReadFile("console" + name)
		if err != nil {
			http.NotFound(w, r)
			return
		}
		header := w.Header()
		header.Set("Content-Type", consoleTypes[path.Ext(name)])
		header.Set("Content-Security-Policy", consolePolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-cache")
		_, _ = w.Write(content) // A browser that has gone needs no answer.
	})
}
