# Installs one commit of this repository on every gateway, each with its own config.
#   ansible-playbook -i inventory.yaml playbook.yaml [-e parallel8_version=TAG]
- name: Install Parallel8
  hosts: gateways
  become: true
  gather_facts: false
  # One box first: if it fails, the others keep the show they have.
  serial: [1, "100%"]
  vars:
    version: "{{ parallel8_version | default('HEAD') }}"
    config: "{{ parallel8_config | default(inventory_dir ~ '/configs/' ~ inventory_hostname ~ '.yaml') }}"

  tasks:
    - name: Make a folder for the source
      ansible.builtin.tempfile: {state: directory}
      register: source
      changed_when: false

    - name: Make a file for the archive
      ansible.builtin.tempfile: {suffix: .tar.gz}
      register: archive
      delegate_to: localhost
      become: false
      changed_when: false

    - name: Install, and tidy up whatever happens
      block:
        - name: Pack the chosen commit
          ansible.builtin.command:
            argv: [git, archive, "--output={{ archive.path }}", "{{ version }}"]
            chdir: "{{ playbook_dir }}/../.."
          delegate_to: localhost
          become: false
          changed_when: false

        - name: Send the source
          ansible.builtin.unarchive: {src: "{{ archive.path }}", dest: "{{ source.path }}"}
          changed_when: false

        - name: Send the config
          ansible.builtin.copy: {src: "{{ config }}", dest: "{{ source.path }}/config.yaml", mode: "0600"}
          changed_when: false

        - name: Build the release, check the config with it, and switch to both
          ansible.builtin.command:
            argv: [bash, deploy/install.sh, config.yaml]
            chdir: "{{ source.path }}"
          register: install
          changed_when: "'Changed ' in install.stdout"

      always:
        - name: Remove the source
          ansible.builtin.file: {path: "{{ source.path }}", state: absent}
          changed_when: false

        - name: Remove the archive
          ansible.builtin.file: {path: "{{ archive.path }}", state: absent}
          delegate_to: localhost
          become: false
          changed_when: false
