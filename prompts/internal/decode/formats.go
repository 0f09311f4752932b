package decode

import (
	"cmp"
	"fmt"
	"mime"
	"path"
	"slices"
	"strconv"
	"strings"
)

// Format is what a file's name or media type says of it. A header in the file overrides that.
type Format struct {
	extension string
	// encodings are those that headerless audio may be in, the usual one first.
	encodings      []encoding
	rate, channels int
	// assumed marks a name that does not settle the rate.
	assumed bool
	// readyMade marks the name of a file that is meant for the calls in its codec.
	readyMade bool
}

// String differs between any two in which the same bytes may be read differently.
func (f Format) String() string {
	return fmt.Sprint(f.extension, f.encodings, f.rate, f.channels, f.assumed, f.readyMade)
}

func headerless(rate int, encodings ...encoding) Format {
	return Format{encodings: encodings, rate: rate, channels: 1}
}

func readyMade(law encoding) Format {
	format := headerless(8000, law)
	format.readyMade = true
	return format
}

// customary is for an extension that products use in several ways, most of them at 8 kHz.
func customary(encodings ...encoding) Format {
	return Format{encodings: encodings, rate: 8000, channels: 1, assumed: true}
}

type formatRow struct {
	extensions string
	mediaTypes string // of headerless audio, in lower case
	format     Format
}

// formats is the table of audio files. Of two sources that are as good, the earlier one here plays.
var formats = []formatRow{
	{extensions: ".wav .wave .flac .aiff .aif"},
	{".sln48", "", headerless(48000, linear16)},
	{".sln32", "", headerless(32000, linear16)},
	{".sln16", "", headerless(16000, linear16)},
	{".sln", "", headerless(8000, linear16)},
	{".au", "", customary(ulaw, alaw)},
	{".ulaw .ul .pcmu", "audio/basic audio/pcmu audio/x-mulaw", readyMade(ulaw)},
	{".alaw .al .pcma", "audio/pcma audio/x-alaw-basic audio/x-alaw", readyMade(alaw)},
	{extensions: ".opus .ogg .oga .m4a .mp4 .aac .mp3 .webm .wma .caf"},
	{".g722", "audio/g722", headerless(16000, g722ADPCM)},
	{extensions: ".awb .amr"},
	{".gsm", "audio/gsm audio/x-gsm", headerless(8000, gsm)},
	{extensions: ".wav49 .wav16 .aifc .w64 .snd .sph .nist .spx .mka .mp2 .3gp"},
	{".mu .ulw .mulaw .g711u", "", headerless(8000, ulaw)},
	{".alw .g711a", "", headerless(8000, alaw)},
	{".slin .r8", "", headerless(8000, linear16)},
	{".slin16 .r16 .rwb", "", headerless(16000, linear16)},
	{".sln12", "", headerless(12000, linear16)},
	{".sln24", "", headerless(24000, linear16)},
	{".sln44", "", headerless(44100, linear16)},
	{".sln96", "", headerless(96000, linear16)},
	{".sln192", "", headerless(192000, linear16)},
	// FreeSWITCH takes these numbers for the bits of a sample as well as for the rate.
	{".r24", "", headerless(24000, linear24, linear16)},
	{".r32", "", headerless(32000, linear16, linear32)}, // 16-bit audio would also pass for 32-bit, at twice the speed
	// FreeSWITCH writes L16 in the host's byte order, and RTP has it big-endian.
	{".l16", "audio/l16", customary(linear16, linear16Big)},
	{".raw", "", customary(linear16, ulaw, alaw, linear16Big, unsigned8)},
	{".pcm", "", customary(ulaw, linear16, alaw, linear16Big, unsigned8)},
	{".vox", "audio/vox audio/x-vox", customary(dialogicADPCM, ulaw, alaw, unsigned8, linear16)},
	{".vox-6k", "", headerless(6000, dialogicADPCM)},
	{".vox-8k", "", headerless(8000, dialogicADPCM)},
	{".g726-16", "audio/g726-16", headerless(8000, g726(16), g726AAL2(16))},
	{".g726-24", "audio/g726-24", headerless(8000, g726(24), g726AAL2(24))},
	{".g726-32 .g726", "audio/g726-32 audio/32kadpcm", headerless(8000, g726(32), g726AAL2(32))},
	{".g726-40", "audio/g726-40", headerless(8000, g726(40), g726AAL2(40))},
	{".aal2-g726-16", "audio/aal2-g726-16", headerless(8000, g726AAL2(16))},
	{".aal2-g726-24", "audio/aal2-g726-24", headerless(8000, g726AAL2(24))},
	{".aal2-g726-32", "audio/aal2-g726-32", headerless(8000, g726AAL2(32))},
	{".aal2-g726-40", "audio/aal2-g726-40", headerless(8000, g726AAL2(40))},
	{".g729", "audio/g729", headerless(8000, g729)},
	{".g723 .g723sf", "audio/g723", headerless(8000, g723)},
	{".ilbc", "", headerless(8000, undecodable("iLBC"))},
	{".siren7 .siren14", "", headerless(16000, undecodable("G.722.1"))},
	{".g719", "", headerless(48000, undecodable("G.719"))},
}

// extensions are those of the table, in its order, and byExtension their formats.
var extensions, byExtension = func() (all []string, index map[string]Format) {
	index = map[string]Format{}
	for _, row := range formats {
		for extension := range strings.FieldsSeq(row.extensions) {
			all, index[extension] = append(all, extension), row.format
		}
	}
	return all, index
}()

func extension(name string) string { return strings.ToLower(path.Ext(name)) }

// FormatOf goes by a file's extension.
func FormatOf(name string) Format {
	format := byExtension[extension(name)]
	format.extension = extension(name)
	return format
}

// FormatOfDownload goes by the Content-Type where the extension of a URL's path leaves doubt.
func FormatOfDownload(urlPath, contentType string) Format {
	var named Format
	if HasAudioExtension(urlPath) {
		if named = FormatOf(urlPath); !named.assumed {
			return named
		}
	}
	mediaType, parameters, _ := mime.ParseMediaType(contentType) // empty if malformed
	i := slices.IndexFunc(formats, func(row formatRow) bool { return slices.Contains(strings.Fields(row.mediaTypes), mediaType) })
	if i < 0 {
		return named
	}
	format := formats[i].format
	if mediaType == "audio/l16" { // RFC 2586 §3, though speech synthesisers often send it little-endian
		format.encodings = []encoding{linear16Big, linear16}
	}
	if _, ok := format.encodings[0].(*sampleType); ok { // of other encodings, a rate is only that of RTP's clock
		rate, _ := strconv.Atoi(parameters["rate"])
		channels, _ := strconv.Atoi(parameters["channels"])
		format.rate, format.channels = cmp.Or(max(rate, 0), format.rate), max(channels, 1)
		format.assumed = format.assumed && rate <= 0
	}
	return format
}

// HasAudioExtension reports whether name ends as audio files do.
func HasAudioExtension(name string) bool {
	_, ok := byExtension[extension(name)]
	return ok
}

// Rank is the place of a file's extension in the table of formats.
func Rank(name string) int {
	if i := slices.Index(extensions, extension(name)); i >= 0 {
		return i
	}
	return len(extensions)
}

// DeclaresLength reports whether such a file shows it when it is cut short.
func DeclaresLength(name string) bool {
	return extension(name) == ".wav" || extension(name) == ".flac"
}
