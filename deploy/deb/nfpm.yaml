# deploy/release runs this from the root of the repository, and sets the variables.
name: mrf
arch: ${ARCH}
version: ${DEB_VERSION}
version_schema: none
section: comm
maintainer: The mrf maintainers <maintainers@mrf.invalid>
homepage: https://github.com/ims-mrf/mrf
license: Apache-2.0
description: |
  media resource function for IMS and SIP
  It plays announcements, ringback and forwarding guidance to callers.
depends: [libc6, procps] # the unit reloads by /bin/kill
recommends: [logrotate, libopencore-amrnb0, libopencore-amrwb0, libvo-amrwbenc0, libbcg729-0]
suggests: [ffmpeg, libavcodec-extra]
deb:
  predepends: [adduser]
umask: 0o022
scripts:
  preinstall: deploy/deb/preinst
  postinstall: deploy/deb/postinst
  preremove: deploy/deb/prerm
  postremove: deploy/deb/postrm
contents:
  - {src: "${STAGE}/mrf", dst: /usr/bin/mrf, expand: true}
  - {src: deploy/systemd/mrf.service, dst: /lib/systemd/system/mrf.service}
  - src: ${CONFIG}
    dst: /etc/mrf/mrf.yaml
    expand: true
    type: config
    file_info: {group: mrf, mode: 0o640} # it may hold http.token and the database's password
  - {src: deploy/logrotate/mrf, dst: /etc/logrotate.d/mrf, type: config}
  - {dst: /var/lib/mrf, type: dir, file_info: {owner: mrf, group: mrf, mode: 0o755}}
  - {dst: /var/lib/mrf/prompts, type: dir, file_info: {owner: mrf, group: mrf, mode: 0o775}}
  - {dst: /var/log/mrf, type: dir, file_info: {owner: mrf, group: mrf, mode: 0o750}}
  - {src: LICENSE, dst: /usr/share/doc/mrf/copyright}
  - {src: "${STAGE}/THIRD-PARTY", dst: /usr/share/doc/mrf/THIRD-PARTY, expand: true}
  - {src: "${MANUAL}", dst: /usr/share/doc/mrf, type: tree, expand: true}
