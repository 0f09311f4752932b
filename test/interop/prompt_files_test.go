package interop

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

func TestFilesFromOtherSystemsAreHeard(t *testing.T) {
	t.Parallel()
	const sound = " OUT synth 1 sine 440 gain -9"
	commands := map[string]string{
		"big-endian.wav": "sox -n -r 44100 -b 16 -B" + sound,
		"wav49.WAV":      "sox -n -r 8000 -e gsm-full-rate -t wav" + sound,
		"cisco.raw":      "sox -n -r 8000 -t ul" + sound,
		"dialogic.vox":   "sox -n -r 8000" + sound,
		"freeswitch.r16": "sox -n -r 16000 -t s16 -L" + sound,
		"asterisk.g722":  "ffmpeg -f lavfi -i sine=440:d=1 -ar 16000 OUT",
	}
	files := map[string][]byte{}
	for name, command := range commands {
		words := strings.Fields(strings.Replace(command, "OUT", name, 1))
		cmd := exec.CommandContext(t.Context(), testenv.Program(t, words[0]), words[1:]...)
		cmd.Dir = t.TempDir()
		output, err := cmd.CombinedOutput()
		if err == nil {
			files[name], err = os.ReadFile(filepath.Join(cmd.Dir, name))
		}
		if err != nil {
			t.Fatalf("%s: %v: %s", command, err, output)
		}
	}
	server := rig.Serve(t, rig.Setup{Files: files})
	for name := range files {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			packets := codecOffer{Encoding: "PCMU/8000", PacketTime: 20}.dial(t, server, name)(t)
			wantAudio(t, packets.Audio(), tone(440).lasting(1000*ms))
		})
	}
}
