# vieter-offline-rootfs is the output of make-rootfs.sh, after `docker import`.
FROM vieter-offline-rootfs
COPY make-distribution.sh /usr/local/sbin/
RUN ["bash", "/usr/local/sbin/make-distribution.sh"]
CMD ["bash"]
