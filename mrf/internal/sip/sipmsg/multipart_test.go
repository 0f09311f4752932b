package sipmsg_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func inviteWith(contentType, body string) *sipmsg.Message {
	return &sipmsg.Message{Headers: sipmsg.Headers{{Name: "CSeq", Value: "1 INVITE"}, {Name: "Content-Type", Value: contentType}}, Body: []byte(body)}
}

func TestAMultipartThatCannotBeSplitSaysWhyAndStaysWhole(t *testing.T) {
	for text, want := range map[string]string{
		"hello":     "no part follows a boundary",
		"--b--\r\n": "no part follows a boundary",
		strings.Repeat("--b\r\n\r\nx\r\n", 5_000): "too many parts",
	} {
		body, err := inviteWith("multipart/mixed;boundary=b", text).Content()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q gave %v, want %q", text, err, want)
		}
		var relayed sipmsg.Message
		if relayed.SetContent(body); string(relayed.Body) != text || len(body.Other) != 1 {
			t.Errorf("%.20q was relayed as %.20q, in %d parts", text, relayed.Body, len(body.Other))
		}
	}
}

func TestOnlyFeatureTagsAreTakenFromAContact(t *testing.T) {
	const params = `;q=1; VIDEO ;+x.y="a;b,c";expires=5;+;methods="";+open="x`
	if got, want := sipmsg.Params(params).FeatureTags(), sipmsg.Params(`;VIDEO;+x.y="a;b,c";methods=""`); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// FuzzMultipart checks that a body, however broken, has the same SDP and the same data in each part once it is relayed.
func FuzzMultipart(f *testing.F) {
	f.Add(";boundary=b", "x\n--b\nContent-Type: application/sdp\n\nv=0\n--b\nno colon\nContent-ID: <1>\n\nz")
	f.Add("", "--b 1\r\nc: multipart/related\r\n\r\n--c\r\n\r\nv=0\r\n--c\r\nA:\r\n b\r\nz--c--\r\n--b 1-")
	f.Fuzz(func(t *testing.T, params, text string) {
		sent := inviteWith("multipart/mixed"+params, text)
		body, _ := sent.Content()
		relayed := &sipmsg.Message{Headers: sent.Headers.Only("CSeq")}
		relayed.SetContent(body)
		got, _ := relayed.Content()
		data := func(b sipmsg.Body) (all [][]byte) {
			for _, part := range b.Other {
				if len(bytes.TrimSpace(part.Data)) > 0 {
					all = append(all, part.Data)
				}
			}
			return all
		}
		if !got.SDP.Equal(body.SDP) || !reflect.DeepEqual(data(got), data(body)) {
			t.Errorf("%q and %q were relayed as %q and %q", body.SDP.Bytes(), data(body), got.SDP.Bytes(), data(got))
		}
	})
}
