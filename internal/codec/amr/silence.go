package amr

import "encoding/hex"

// A stored frame of silence in each mode, as ffmpeg's encoders (libopencore_amrnb
// and libvo_amrwbenc) made it from zeros or faint noise. Not every such frame will
// do: some keep a pitch gain that, repeated, turns the last sound into a howl.
// These were picked for dying away, which rtpengine's TestSilenceDecodesAsSilence checks.
var (
	narrowbandSilence = storedFrames(
		"04633cc7f0630439ffe0000000",
		"0cff18c7fffaffbabf3f6e0d19cc",
		"14ffd4f9ffffe7f3f99ff6cbcb7b9fb0",
		"1c4795f3dfe0007a1e43c3c3c000003c0000",
		"24633c67e0001ff501f0fc3f7718618600000000",
		"2cd11a7c01c01537e682b20b441feec59ac649c6b8",
		"34c61e08278005283e400000030000000000000000000000000000",
		"3c910121962a3000201f3e7ad22a3b6da1932df5a24eb71c0fa68efec227af30",
	)
	widebandSilence = storedFrames(
		"04003000399cec2244c05ad571e010b10150",
		"0c10000f000eb3a0d7a8509794857a8686c0858217021700",
		"1411062022ae8ab3a0d12d588f84f047b802c0a2484286f24014155049544348d8",
		"1c404000999a648061392e83cb92c81376647300e2b4540da806cdf80888a8112a999da8b8",
		"24404020dddb7447f06152600fa747960dfdf841f2be0200aa860e00c0002016110bf0003c420a0ee0",
		"2c410600bbb2ee68311fee75d112ac1294b266474f22e63688bd11645025c509968558081d5bdaa651e1158c1a4a00",
		"34404230eee3b8c0613feb8bdb92f7a2aa3cb6c16a834d7c033510d38bb120b3f0d4c41b4c8285580621000d4bfca90309c4d0",
		"3c404000bbb6eca0613f2b03db828555252f82408825b0d68cdd45ff9d8c2772a565d00a98c7b4937925bbdd26a16d662221a5ae620c66d4c85a30",
		"44410410fffbfc58311b0001eaf5c922b70b501487e89512504266245418428303481d525a4570c6f3655f16040e58c104946240b6c74013d2dbb254e0",
	)
)

func storedFrames(inHex ...string) [][]byte {
	frames := make([][]byte, len(inHex))
	for mode, digits := range inHex {
		frames[mode], _ = hex.DecodeString(digits)
	}
	return frames
}
